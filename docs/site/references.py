"""A Sphinx extension that links quoted names, such as `Link.run`, to their entries in the API reference."""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.nodes import make_refnode

from .promised import PACKAGES

PACKAGE = re.compile(rf"(?:{'|'.join(sorted(PACKAGES, reverse=True))})\.")
# Quoted text refers to the API if it starts with a class's name, or with a package's and a dot.
REFERENCE = re.compile(rf"(?:[A-Z][a-z]|{PACKAGE.pattern})[\w.]*")
# A plain word such as `compare` or `dmrs` is more often a command or a setting than the function.
FUNCTION = re.compile(r"\w+_\w+|\w+(?=\()")
INTRODUCTION = "docs/api"


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link)


def _link(app: Sphinx, tree: nodes.document, page: str) -> None:
    listed = app.env.domains.python_domain.objects
    for quoted in list(tree.findall(nodes.literal)):
        text = quoted.astext()
        reference = REFERENCE.match(text)
        found = reference or FUNCTION.match(text)
        name = found[0] if found else text if page == INTRODUCTION else None
        if not name or name == "None" or isinstance(quoted.parent, nodes.reference | nodes.title):
            continue
        spellings = (name, *(f"{package}.{name}" for package in PACKAGES))
        if entry := next((listed[spelling] for spelling in spellings if spelling in listed), None):
            quoted.replace_self(
                make_refnode(app.builder, page, entry.docname, entry.node_id, quoted.deepcopy())
            )
        elif reference and page.startswith(f"{INTRODUCTION}/"):  # The manual may also name the internals.
            logging.getLogger(__name__).warning("`%s` is not in the API reference", name, location=quoted)
