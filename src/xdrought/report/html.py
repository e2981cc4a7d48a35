"""From a template and figures to one page that needs nothing beside it."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import jinja2
from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(
        content,
        format="png",
        dpi=140,
        bbox_inches="tight",
        metadata={"Software": None},
        pil_kwargs={"compress_level": 3},
    )
    return content.getvalue()


def render(template: str, images: Mapping[str, bytes], **parts: Any) -> bytes:
    """Every value is escaped, so that a name from a user's file stays text."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("xdrought.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    figures = {name: base64.b64encode(image).decode() for name, image in images.items()}
    return pages.get_template(template).render(figures=figures, **parts).encode(errors="replace")
