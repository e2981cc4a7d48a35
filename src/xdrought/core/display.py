"""How result objects show themselves in a notebook."""

from html import escape
from typing import ClassVar


class Displayed:
    """The repr's sentences, and below them the attributes in ``_SHOWN``, folded."""

    _SHOWN: ClassVar[tuple[str, ...]] = ()

    def _repr_html_(self) -> str:
        parts = (
            f"<details><summary><code>{name}</code></summary>{each._repr_html_()}</details>"
            for name in self._SHOWN
            if (each := getattr(self, name)) is not None
        )
        text = f'<pre style="white-space: pre-wrap">{escape(repr(self))}</pre>'
        return f"<div><strong>xdrought.{type(self).__name__}</strong>{text}{''.join(parts)}</div>"
