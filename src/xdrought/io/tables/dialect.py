"""What a user asks of a table, and what they can say that the file itself leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from xdrought.core.messages import require_choice, require_whole

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".tab", ".dly")
TABLE_SUFFIXES = (*_TEXT_SUFFIXES, ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
# A heading, or a number from 1.
Column = str | int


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
    no_rain: Sequence[str | float] | str | float = ()
    layout: str | None = None
    date_column: Column | Sequence[Column] | None = None
    station_column: Column | None = None
    header_row: int | None = None
    # Dates that are about a month apart stand for their months, unless they are single readings.
    readings: bool = field(default=False, repr=False)
    annual: bool = field(default=False, repr=False)

    def __post_init__(self) -> None:
        choices = {
            "decimal": (".", ",", "/"),
            "calendar": ("gregorian", "solar-hijri"),
            "water_year": ("start", "end"),
        }
        for name, allowed in choices.items():
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), allowed)
        if self.header_row is not None:
            require_whole("header_row, which counts the lines from 1,", self.header_row, least=0)

    @property
    def date_columns(self) -> list[Column]:
        given = self.date_column
        return [] if given is None else [given] if isinstance(given, str | int) else list(given)

    @property
    def markers(self) -> list[str]:
        return _texts(self.missing)

    @property
    def dry_markers(self) -> list[str]:
        return _texts(self.no_rain)


def _texts(given: Sequence[str | float] | str | float) -> list[str]:
    several = [given] if isinstance(given, str | int | float) else given
    return [str(each).strip().lower() for each in several]


@dataclass(frozen=True)
class VariableChoice:
    """The ``variable`` by its name, or else by its ``role``, such as "precipitation"."""

    dialect: Dialect
    variable: str | None = None
    role: str | None = None
    step: str | None = None
    wants_places: bool = True
    newer_wins: bool = False
