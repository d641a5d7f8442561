"""A Sphinx extension that turns LaTeX into MathML, which browsers show without a script."""

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

CONVERTER = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))


def _write(writer: HTML5Translator, node: nodes.Element) -> None:
    latex, is_block = node.astext(), isinstance(node, nodes.math_block)
    try:
        writer.body.append(CONVERTER.convert_with_local_state(latex, displaystyle=is_block))
    except LatexError as error:
        logging.getLogger(__name__).warning("cannot render $%s$: %s", latex, error, location=node)
    raise nodes.SkipNode
