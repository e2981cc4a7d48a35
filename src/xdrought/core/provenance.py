"""The attributes by which a result says how it was made."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from xdrought.version import __version__


def provenance(**settings: Any) -> dict[str, Any]:
    """The settings that apply, and the version, as values that NetCDF can store."""
    stored = {
        key: str(value).lower() if isinstance(value, bool) else value
        for key, value in settings.items()
        if value is not None
    }
    return stored | {"xdrought_version": __version__}


def unless_monthly(step: str) -> str | None:
    """The ``step`` to record. A result that names none is monthly."""
    return None if step == "month" else step


def declared_step(result: Any) -> str | None:
    """The step that an array or a table records, or that a Dataset or one of its variables does."""
    parts = [result, *getattr(result, "data_vars", {}).values()]
    return next((each.attrs["step"] for each in parts if "step" in each.attrs), None)


def flags(meanings: Iterable[str], first: int = 0) -> dict[str, Any]:
    """The CF attributes of a variable whose values, counted from ``first``, stand for words."""
    words = [each.replace(" ", "_") for each in meanings]
    values = np.arange(first, first + len(words), dtype=np.int8)
    return {"flag_values": values, "flag_meanings": " ".join(words)}
