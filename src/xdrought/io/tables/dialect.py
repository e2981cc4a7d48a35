"""What a user can say about a table that the file itself leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass

from xdrought.messages import require_choice

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".tab", ".xlsx", ".xlsm", ".xls")


@dataclass(frozen=True)
class Dialect:
    """None means: work it out from the file, and stop if that is not possible."""

    encoding: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    calendar: str | None = None
    water_year: str | None = None
    missing: Sequence[str | float] | str | float = ()

    def __post_init__(self) -> None:
        choices = {
            "decimal": (".", ",", "/"),
            "calendar": ("gregorian", "solar-hijri"),
            "water_year": ("start", "end"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), allowed)

    @property
    def markers(self) -> list[str]:
        several = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [str(each).strip().lower() for each in several]
