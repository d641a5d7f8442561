"""The examples in the manual, the docstrings and the notebooks run, and the manual covers the product."""

import ast
import doctest
import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from experiments.cli import main
from experiments.reproduction.scripts import FIGURES
from experiments.scenario.catalogue import CATALOGUE
from experiments.scenario.keys import CODING_KEYS, DEFAULTS
from tests.test_public_api import PUBLIC

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# Quoted text is a cross-reference if it starts with a class's name, or with a package's and a dot.
PACKAGE = re.compile(rf"^(?:{'|'.join(sorted(PUBLIC, reverse=True))})\.")
REFERENCE = re.compile(rf"((?:[A-Z][a-z]|{PACKAGE.pattern})[\w.]*)")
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


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_the_notebooks_run_and_are_stored_with_all_their_pictures(path, tmp_path):
    fresh = NotebookClient(nbformat.read(path, 4), resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(nbformat.read(path, 4)) == pictures(fresh) > 0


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


def test_the_api_reference_lists_the_public_names_and_no_reference_is_broken(tmp_path):
    """One test, so that the reference is built once however many processes run the tests."""
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, ROOT / "docs/api/build.py", tmp_path], env=environment, check=True)
    pages = {path: path.read_text(encoding="utf-8") for path in tmp_path.rglob("*.html")}
    assert len(pages) == len(PUBLIC) + 1 and "promise" in pages[tmp_path / "index.html"]

    listed = set()
    for package, names in PUBLIC.items():
        page = pages[tmp_path / f"{package.replace('.', '/')}.html"]
        assert sorted(re.findall(r'<section id="(\w+)"', page)) == sorted(names.split())
        listed |= {*names.split(), *re.findall(r'<div id="([\w.]+)" class="classattr"', page)}
    assert {"Link.snr_db", "PaperChannel.sector_deg", "Plan.winner", "Combiner.design"} <= listed
    assert "Per user, port and resource element" in pages[tmp_path / "lte_uplink.html"]
    unlisted = {"Turbo.start", "Link.deployment", "Receiver.front_end", "Frame.subframe", "Parts.network"}
    assert not unlisted & listed

    # The introduction names some members in order to say that they are not listed.
    known = {*PUBLIC, *listed, *unlisted, "None"}
    for path, page in pages.items():
        assert not re.search(r'src="http|<link[^>]*href="http', page), "it must work offline"
        for target, anchor in re.findall(r'href="(?!http|data:)([^"#]*)#?([^"]*)"', page):
            linked = (path.parent / target).resolve() if target else path
            assert linked in pages and (not anchor or f'id="{anchor}"' in pages[linked]), (path.name, anchor)
        quoted = (re.sub("<.*?>", "", code) for code in re.findall("<code>(.*?)</code>", page))
        references = {match[1] for code in quoted if (match := REFERENCE.match(code))}
        assert {name for name in references - known if PACKAGE.sub("", name) not in listed} == set()
