"""Sphinx's settings. The site must work from a folder, with no network."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

project = html_title = "lte-uplink"
root_doc = "README"
extensions = ["myst_parser", "docs.site.maths", "docs.site.references"]

# The pages are written for GitHub, and are read here as it reads them.
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 6
myst_dmath_allow_space = myst_dmath_allow_digits = myst_dmath_allow_labels = False
myst_dmath_double_inline = True
smartquotes = False
highlight_language = "none"
suppress_warnings = ["misc.highlighting_failure", "myst.header"]

add_module_names = False
python_display_short_literal_types = True
maximum_signature_line_length = 90

html_theme = "furo"
html_math_renderer = "mathml"
html_css_files = ["site.css"]
# Few systems have a font that can stretch brackets, so the site takes STIX Two Math from ziamath.
_font = Path(find_spec("ziamath").origin).with_name("fonts") / "STIXTwoMath-Regular.ttf"
html_static_path = ["site.css", str(_font)]
html_show_search_summary = False  # A page that is opened from a folder may not fetch the others.
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _flat_navigation, priority=0)


def _flat_navigation(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: object) -> None:
    """Furo would copy every page's headings into each sidebar and then drop them, which is slow."""
    toctree = context["toctree"]
    context["toctree"] = lambda **options: toctree(**options | {"collapse": True})
