"""The attributes by which a result says how it was made."""

from typing import Any

from xdrought.version import __version__


def provenance(**settings: Any) -> dict[str, Any]:
    """The settings that apply, and the version, as values that NetCDF can store."""
    stored = {
        key: str(value).lower() if isinstance(value, bool) else value
        for key, value in settings.items()
        if value is not None
    }
    return stored | {"xdrought_version": __version__}
