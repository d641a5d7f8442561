"""The examples in the manual and the notebooks run, and the manual covers the product."""

import re
import shlex
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from experiments.cli import main
from experiments.reproduction.scripts import FIGURES
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.keys import CODING_KEYS, DEFAULTS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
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


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_the_notebooks_run_and_draw(path, tmp_path):
    notebook = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
