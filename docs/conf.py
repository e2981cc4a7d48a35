"""Sphinx's settings. The pages are Markdown, and the reference comes from the source."""

import re

import xdrought

project, release, copyright = "xdrought", xdrought.__version__, "the xdrought developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
html_theme = "furo"
html_title = "xdrought"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_param = False
napoleon_google_docstring = False
# They would turn the two hyphens of an option into a dash.
smartquotes = False


def as_plain_text(app, context, lines):
    """A command's help is written for a terminal, where * and | are no markup."""
    lines[:] = [re.sub(r"(?<!\*)\*(?!\*)|\|(?=index)", r"\\\g<0>", line) for line in lines]


def example_as_code(app, context, lines):
    if lines:
        lines[:] = [
            ".. rubric:: Example",
            "",
            "::",
            "",
            f"   {context.command.epilog.splitlines()[-1]}",
            "",
        ]


def without_module_text(app, kind, name, thing, options, lines):
    if kind == "module":
        lines.clear()


def without_private_fields(app, kind, name, thing, options, signature, returned):
    """Such a class is only made by a function."""
    return ("", None) if kind == "class" and re.search(r"[ (]_\w", signature or "") else None


def setup(app):
    app.connect("autodoc-process-docstring", without_module_text)
    app.connect("autodoc-process-signature", without_private_fields)
    app.connect("sphinx-click-process-options", as_plain_text)
    app.connect("sphinx-click-process-epilog", example_as_code)
