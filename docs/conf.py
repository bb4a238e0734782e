"""Configure Sphinx, which `make docs` runs."""

from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import mpexp

project, release, author = "mpexp", mpexp.__version__, "The mpexp authors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
default_role = "literal"
smartquotes = False  # which would turn the two hyphens of a flag into a dash
autodoc_typehints = "none"  # the docstrings give the types
autodoc_class_signature = "separated"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
html_theme, html_title, html_show_copyright = "furo", f"mpexp {release}", False
html_math_renderer = "mathml"


def write_mathml(translator: Any, node: nodes.Element) -> None:
    """Write a formula as MathML, which browsers typeset without any download."""
    translator.body.append(
        convert(node.astext(), display="inline" if isinstance(node, nodes.math) else "block")
    )
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
