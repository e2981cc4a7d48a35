"""From a template and figures to one page that needs nothing beside it."""

import base64
import hashlib
import io
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_DOTS_AN_INCH = 140


def png(figure: Figure) -> bytes:
    """Left to itself, matplotlib would draw the figure once more, only to find its bounds."""
    content = io.BytesIO()
    figure.set_dpi(_DOTS_AN_INCH)
    FigureCanvasAgg(figure)
    if layout := figure.get_layout_engine():
        layout.execute(figure)
    figure.set_layout_engine(None)
    figure.savefig(
        content,
        format="png",
        dpi=_DOTS_AN_INCH,
        bbox_inches=figure.get_tightbbox().padded(0.1),
        metadata={"Software": None},
        pil_kwargs={"compress_level": 3},
    )
    return content.getvalue()


def rounded(values: np.ndarray, digits: int) -> Any:
    """Nested lists for JSON, which has no NaN."""
    numbers = np.asarray(values, float).round(digits)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


def render(
    template: str, images: Mapping[str, bytes], script: str | None = None, **parts: Any
) -> bytes:
    """Every value is escaped, so that a name from a user's file stays text.

    The page's policy lets no script run but this one, which reads the part named ``explorer``.
    """
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("xdrought.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    names = ("drawing.js", script) if script else ()
    code = "".join((files("xdrought.report") / each).read_text("utf-8") for each in names)
    parts["script"] = code
    parts["script_hash"] = base64.b64encode(hashlib.sha256(code.encode()).digest()).decode()
    figures = {name: base64.b64encode(image).decode() for name, image in images.items()}
    return pages.get_template(template).render(figures=figures, **parts).encode(errors="replace")
