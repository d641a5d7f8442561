"""The examples in the manual, the docstrings and the notebooks run, and the manual covers the product."""

import ast
import copy
import doctest
import importlib
import re
import shlex
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from docs.site import api, pages
from docs.site.build import build
from experiments.cli import main
from experiments.reproduction.scripts import FIGURES
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.keys import CODING_KEYS, DEFAULTS
from tests.test_public_api import PUBLIC

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# A block that opens with a comment naming a file is that file. Blocks marked `sh` install or take minutes.
BLOCK = re.compile(
    r"^```(python|toml|console)\n(?:# ([\w.]+\.(?:py|toml))\n)?(.*?)^```", re.MULTILINE | re.DOTALL
)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, file, code in BLOCK.findall(page.read_text()):
        if file:
            Path(file).write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        else:
            commands = re.findall(r"^\$ lte-uplink (.*)", code.replace("\\\n", ""), re.MULTILINE)
            assert commands, "a TOML block needs a file name, and a console block a command"
            for command in commands:
                with pytest.raises(SystemExit, match=r"^0$"):
                    main(shlex.split(command))


@pytest.mark.parametrize("page", [*PAGES, *NOTEBOOKS], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


def test_the_manual_names_every_key_block_and_figure():
    quoted = set(re.findall(r"`([\w-]+)[`:=]", "".join(page.read_text() for page in PAGES)))
    names = {*DEFAULTS, *CODING_KEYS, *FIGURES, *(name for entries in CATALOGUE.values() for name in entries)}
    assert names - quoted - {"cdl-b", "cdl-c", "cdl-d"} == set()


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def test_the_notebooks_run_and_are_stored_with_all_their_pictures(tmp_path):
    """One kernel runs them all, as starting it takes half of the time. Each begins with no names or files."""
    stored = {path.name: nbformat.read(path, 4) for path in NOTEBOOKS}
    fresh, cells = copy.deepcopy(stored), []
    for name, notebook in fresh.items():
        (tmp_path / name).mkdir()
        for cell in notebook.cells:
            cell.get("outputs", []).clear()
        start = f"%reset -f\n__import__('os').chdir({str(tmp_path / name)!r})"
        cells += [nbformat.v4.new_code_cell(start), *notebook.cells]
    client = NotebookClient(nbformat.v4.new_notebook())
    client.nb.cells = cells  # They are run in place.
    client.execute()
    for name, notebook in stored.items():
        assert pictures(notebook) == pictures(fresh[name]) > 0, name


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_the_stored_notebooks_are_small_and_show_no_warning_or_path(path):
    assert path.stat().st_size < 150_000
    for output in outputs(nbformat.read(path, 4)):
        assert output.output_type != "error" and output.get("name") != "stderr"
        text = output.get("text") or output.get("data", {}).get("text/plain", "")
        assert not re.search(r"(?<![\w.])(/[\w.-]+){2}|\b[A-Z]:\\", text), text


def docstring_examples():
    """Every docstring with an example, those of fields too, which doctest's own search would miss."""
    for package in (package for package in PUBLIC if "." not in package):
        for path in sorted((ROOT / package).rglob("*.py")):
            source = path.read_text(encoding="utf-8")
            for node in ast.walk(ast.parse(source)) if ">>>" in source else ():
                match node:
                    case ast.Expr(ast.Constant(str(text))) if ">>>" in text:
                        yield pytest.param(text, path, node.lineno, id=f"{path.name}:{node.lineno}")


def public_objects():
    packages = map(importlib.import_module, PUBLIC)
    return {name: getattr(package, name) for package in packages for name in package.__all__}


@pytest.mark.parametrize(("text", "path", "line"), list(docstring_examples()))
def test_the_examples_in_docstrings_run(text, path, line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"np": np, **public_objects()}
    example = doctest.DocTestParser().get_doctest(text, names, path.stem, str(path), line - 1)
    failed, tried = doctest.DocTestRunner(verbose=False).run(example)
    assert tried and not failed


def test_every_public_name_has_a_docstring_of_its_own():
    """A dataclass or a named tuple without one gets its signature instead."""
    for name, value in public_objects().items():
        assert value.__doc__ and not value.__doc__.startswith(f"{name}("), name


def test_the_site_holds_every_page_and_the_public_names_and_works_offline(tmp_path):
    """One test, so that the site is built once however many processes run the tests."""
    assert build(pages.collect(ROOT, api.pages()), tmp_path)
    site = {
        path.relative_to(tmp_path).as_posix().removesuffix(".html"): path.read_text(encoding="utf-8")
        for path in tmp_path.rglob("*.html")
    }
    sheets = [path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.css")]
    for text in [*site.values(), *sheets]:
        assert not re.search(r"""(?:src="|<link[^>]*href="|url\(['"]?|@import ")(?:https?:)?//""", text)

    home = site["index"]
    assert re.findall(r'"caption-text">(\w+)', home) == ["Start", "Results", "Reference", "API"]
    manual = {path.relative_to(ROOT).as_posix().removesuffix(".md") for path in [*PAGES[1:], *NOTEBOOKS]}
    menu = re.findall(r'"toctree-l1"><a class="reference internal" href="(.*?)\.html"', home)
    assert sorted(menu) == sorted({*manual, *(f"docs/api/{package}" for package in PUBLIC)})
    assert site["notebooks/1_the_link.ipynb"].count("data:image/png") == pictures(
        nbformat.read(NOTEBOOKS[0], 4)
    )

    listed = set()
    for package, names in PUBLIC.items():
        page = site[f"docs/api/{package}"]
        entries = set(re.findall(rf'<dt class="sig sig-object py" id="{package}\.([\w.]+)"', page))
        assert {entry for entry in entries if "." not in entry} == set(names.split())
        listed |= entries
        signatures = re.sub("<.*?>", "", "".join(re.findall(r'<dt class="sig .*?</dt>', page, re.DOTALL)))
        assert not re.search(r"numpy|ndarray|dtype|NoneType|\b_[A-Za-z]", signatures), package
    assert {"Link.snr_db", "PaperChannel.sector_deg", "Plan.winner", "Combiner.design"} <= listed
    unlisted = {"Turbo.start", "Link.deployment", "Receiver.front_end", "Frame.subframe", "Parts.network"}
    assert not unlisted & listed
    link = re.sub("<.*?>", "", site["docs/api/lte_uplink"])
    assert "Per user, port and resource element" in link and "paths(times: Real)" in link
    assert "class SubframeRecord¶" in link, "its constructor is not promised"

    # The introduction names some members in order to say that they are not listed.
    quoted = re.findall(r"`([A-Z][a-z][\w.]*)`", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    assert set(quoted) - listed - unlisted == set()
    assert 'href="api/lte_uplink.html#lte_uplink.Link"' in site["docs/api"]


def test_the_site_takes_a_new_page_and_fails_on_each_broken_link_reference_or_equation(tmp_path, capsys):
    (tmp_path / "docs").mkdir()
    (tmp_path / "README.md").write_text("# Home")
    (tmp_path / "kernel.py").write_text("speed_of_light = 3e8")
    faults = [
        "[a](gone.md)",
        "[b](../gone.py)",
        "[c](../README.md#nowhere)",
        "![d](gone.png)",
        r"$\nonsense$",
    ]
    (tmp_path / "docs/new.md").write_text("\n\n".join(["# New", "$x^2$ [e](../kernel.py)", *faults]))
    files = pages.collect(tmp_path, {"docs/api/package.md": "# Package\n\n`Gone.member`"})
    assert not build(files, tmp_path / "site")

    warnings = capsys.readouterr().err
    assert warnings.count("WARNING") == 6
    assert all(word in warnings for word in ("gone.py", "nowhere", "gone.png", "nonsense", "Gone.member"))
    page = (tmp_path / "site/docs/new.html").read_text(encoding="utf-8")
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in page and 'href="../kernel.py.html"' in page
    assert "speed_of_light" in (tmp_path / "site/kernel.py.html").read_text(encoding="utf-8")
    assert 'href="docs/new.html"' in (tmp_path / "site/README.html").read_text(encoding="utf-8")
