"""What a study offers to the command, the report and the bulletin: its findings as sentences."""

from collections.abc import Iterable

from xdrought.frequency.design import climate_summary, summary
from xdrought.frequency.design.attribution import can_attribute
from xdrought.frequency.design.study import Study


def about_date(study: Study, date: object) -> list[str]:
    """How rare the drought of a date was and each window, and the part of warming in it."""
    row, settings = study.rarity(date), study.curves.attrs
    sentences = [summary.rarity(row, settings), about_windows(study, date, str(row.name))]
    if can_attribute(study._history) and row["return_period"] >= summary.ORDINARY:
        sentences.append(climate_summary.attribution(study.attribution(date), row, settings))
    return list(filter(None, sentences))


def about_windows(study: Study, date: object, when: str) -> str | None:
    if not study._history.has_whole_region:
        return None
    return summary.by_window(study._window_periods(study._months(date)), study.curves.attrs, when)


def about_region(study: Study) -> str | None:
    return study._about_region()


def about_climate(study: Study, area: float) -> list[str]:
    return climate_summary.beside_levels(study.curves, study._history, area)


def has_attribution(study: Study) -> bool:
    return can_attribute(study._history)


def require_areas(study: Study, areas: Iterable[float]) -> None:
    for area in areas:
        study._position("area", area)
