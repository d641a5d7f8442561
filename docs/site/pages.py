"""Collects the site's pages, with the files that they link to and the navigation.

Everything keeps its path in the repository, so the links that work on GitHub work here too. A notebook, a
source file or a folder becomes the page `PATH.md`, which Sphinx finds for a link to `PATH`.
"""

import posixpath
import re
from pathlib import Path

from . import notebooks

HOME = "README.md"
FIRST = ("docs/tutorial.md", "docs/signal-model.md")
LINK = re.compile(r"(?:\]\(|^\[[^\]]+\]: +)(?!\w+:)([^)#\s]+)", re.MULTILINE)
PICTURES = (".png", ".svg", ".pdf")


def collect(root: Path, api: dict[str, str]) -> dict[str, str | bytes]:
    """The content of each file that Sphinx is to read, by its path."""

    def find(*patterns: str) -> list[str]:
        return [path.relative_to(root).as_posix() for each in patterns for path in sorted(root.glob(each))]

    manual, books = find("*.md", "docs/**/*.md"), find("notebooks/*.ipynb")
    # A value stays on one line with its interval.
    pages = {name: _read(root / name).replace(" ± ", "\xa0±\xa0") for name in manual} | api
    pages |= {f"{name}.md": _notebook(root / name) for name in books}
    files: dict[str, str | bytes] = dict(pages)

    for name in dict.fromkeys(target for page, text in pages.items() for target in _links(page, text)):
        path = root / name
        if name in pages or f"{name}.md" in pages or name.startswith(("..", "/")) or not path.exists():
            continue  # Sphinx reports a link that leads nowhere.
        if path.suffix in PICTURES:
            files[name] = path.read_bytes()
        else:
            text = _folder(path, name, pages) if path.is_dir() else _source(path)
            files[f"{name}.md"] = f"---\norphan: true\nnosearch: true\n---\n# {name}\n\n{text}"

    # A part's pages come in the order of the README's table of pages, which has the last link to each.
    last_links = list(dict.fromkeys(reversed(_links(HOME, pages[HOME]))))[::-1]
    order = dict.fromkeys([*last_links, *manual])
    rest = [name for name in order if name in manual and name not in (HOME, *FIRST, "docs/api.md")]
    parts = {
        "Start": ["Overview <self>", *find(*FIRST), *(f"{name}.md" for name in books)],
        "Results": [name for name in rest if name.startswith("docs/results/")],
        "Reference": [name for name in rest if not name.startswith("docs/results/")],
        "API": [*find("docs/api.md"), *api],
    }
    files[HOME] = "\n".join([pages[HOME], *(_navigation(*part) for part in parts.items())])
    return files


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _links(page: str, text: str) -> list[str]:
    return [posixpath.normpath(posixpath.join(posixpath.dirname(page), link)) for link in LINK.findall(text)]


def _notebook(path: Path) -> str:
    text = re.sub("^# ", "# Notebook: ", notebooks.page(_read(path)), count=1)
    return f"{text}\nTo run this page, open `notebooks/{path.name}` in Jupyter.\n"


def _folder(folder: Path, name: str, pages: dict[str, str]) -> str:
    """Links to the files that are pages, and shows the code."""
    files = {f"{name}/{path.name}": path for path in sorted(folder.glob("[!_.]*"))}
    links = [f"- [](/{file})\n" for file in files if file in pages or f"{file}.md" in pages]
    pictures = [f"- {path.name}\n" for path in files.values() if path.suffix in PICTURES]
    code = [f"## {path.name}\n{_source(path)}" for path in files.values() if path.suffix in (".py", ".toml")]
    return "".join([*links, *pictures, *code])


def _source(file: Path) -> str:
    return f"`````{file.suffix[1:] or 'text'}\n{_read(file)}`````\n"


def _navigation(caption: str, pages: list[str]) -> str:
    return "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])
