"""Sphinx's settings. The pages are Markdown, and the reference comes from the source."""

import xdrought

project, release, copyright = "xdrought", xdrought.__version__, "the xdrought developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
html_theme = "furo"
html_title = "xdrought"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
