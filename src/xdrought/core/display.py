"""How results are shown: numbers and months in sentences, and objects in a notebook."""

from html import escape
from typing import ClassVar

_MONTHS = "January February March April May June July August September October November December"


def number(value: float, digits: int = 1) -> str:
    return f"{round(value, digits) + 0:.{digits}f}".replace("-", "−")


def chance_in_words(chance: float) -> str:
    """A few dozen years cannot show that something is impossible, or certain."""
    return "under 2%" if chance < 0.02 else "over 98%" if chance > 0.98 else f"{chance:.0%}"


def share_in_words(share: float) -> str:
    return (
        "under 1%"
        if 0 < share < 0.005
        else "over 99%"
        if 0.995 < share < 1 - 1e-9
        else f"{share:.0%}"
    )


def month_name(number: int, *, year: bool = True) -> str:
    return _MONTHS.split()[number % 12] + f" {number // 12}" * year


class NotebookDisplay:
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
