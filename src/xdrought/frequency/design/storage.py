"""A study on disk: the curves at the top, where any tool finds them, and the rest in groups.

That format holds no table. Its droughts follow from the record by the rule below, which joins the
peaks of overlapping windows and dates each drought with hindsight. The rule must not change.

``evidence`` holds the baseline, the levels and the record at the study's sites, and ``ranking``
what the long run has shown. ``generator``, ``source`` and ``warming`` are the generator, as in a
file of its own. A study in the climate of a year has the same on the scale of its curves too,
as ``published``. ``inputs`` has the months that were added, at the input's own places.

Format 1 is stationary, its index stops at −5, and it dates droughts by another rule. Its table is
then kept as ``saved_droughts``.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdrought.core.messages import note
from xdrought.frequency.design.adjustment import Adjustment
from xdrought.frequency.design.curves import TITLE
from xdrought.frequency.design.extension import InputRecord
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.history import History, drought_set
from xdrought.frequency.design.ranking import Ranking, rank_in_long_run
from xdrought.frequency.design.region import Region
from xdrought.frequency.design.return_levels import (
    PERIODS,
    FrequencyCurves,
    ReturnLevels,
    find_peaks,
)
from xdrought.frequency.design.sequent_peak import at_peaks
from xdrought.frequency.design.severity import SeverityMeasure, WindowsAndAreas
from xdrought.frequency.design.shortfall import Normals
from xdrought.frequency.design.table import driest_sites
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.synthesis.generator import Generator, generator_from_saved, model_of

# The running deficit of a smaller part would depend on which cells were picked.
_LEAST_DATED_SHARE = 0.5
# A drought is over once this share of its deficit is made up, or it has not deepened for a year.
_MADE_UP = 0.25
_LONGEST_PAUSE = 12
# Format 3 is written only for a generator of format 3.
_FORMAT_VERSION = 3
_PAIR = ("window", "area")
_OF_THE_FILE = (
    "xdrought_model",
    "xdrought_format_version",
    "xdrought_parts",
    "history",
    "Conventions",
)


def with_saved_droughts(history: History, return_levels: ReturnLevels) -> History:
    """The ``return_levels`` is the file's, of the logarithm of the rarest pair's period."""
    severity, frequency_model = history.severities.severity, history.frequency_model
    periods = history.pair_periods(severity, np.arange(len(severity))[:, None, None])
    leaders, peaks = _joined(history, periods)
    leaders, peaks, dates = _merged(severity, leaders, peaks, _dated(history, leaders))

    def ranked(pair_periods: np.ndarray) -> np.ndarray:
        return return_levels.periods(np.log(pair_periods)[:, None])[:, 0]

    estimate, profiles = ranked(periods[*leaders.T]), at_peaks(severity, peaks)
    possible = [
        ranked(np.fmax.reduce(each.severity.periods(profiles), (1, 2)))
        for each in frequency_model.replicates
    ]
    columns = [
        estimate,
        *frequency_model.interval(estimate, possible),
        estimate,
        *[np.nan * estimate] * 3,
    ]
    month, window, area = leaders.T
    if history.values.shape[1] == 1:
        area = np.full_like(area, severity.shape[2] - 1)
    found = drought_set(tuple(dates.T), (window, area), peaks, columns)
    saved = found.assign(peak=("drought", month)).assign_attrs(months=len(severity))
    return replace(history, saved=saved)


def _joined(history: History, periods: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each drought's rarest peak as (month, window, area), and the months of its highest ones.

    The rarest peak claims its window. A peak whose window overlaps a claimed one belongs to that
    drought, and claims nothing.
    """
    severity, windows = history.severities.severity, history.pairs.windows
    dry = find_peaks(severity, windows) & (severity > history.frequency_model.thresholds)
    claims = np.full(len(severity), dry.size)
    leaders: list[tuple[int, int, int]] = []
    peaks = np.full((dry.sum(), *severity.shape[1:]), -1)
    for month, window, area in np.argwhere(dry)[np.argsort(-periods[dry], kind="stable")]:
        span = claims[month + 1 - windows[window] : month + 1]
        owner = min(span.min(), len(leaders))
        if owner == len(leaders):
            span[:] = owner
            leaders.append((month, window, area))
        held = peaks[owner, window, area]
        if held < 0 or severity[month, window, area] >= severity[held, window, area]:
            peaks[owner, window, area] = month
    return np.array(leaders, int).reshape(-1, 3), peaks[: len(leaders)]


def _dated(history: History, leaders: np.ndarray) -> np.ndarray:
    """The start, end and last month. None takes a month of another's window or dates."""
    pairs, weights = history.pairs, history.frequency_model.measure.weights
    deficits = history.frequency_model.normals.deficits(history.values, history.first_season)
    spans = [(month + 1 - pairs.windows[window], month + 1) for month, window, _ in leaders]
    found = np.empty((len(leaders), 3), int)
    for row, (month, _, area) in enumerate(leaders):
        first, stop = spans[row]
        share = max(pairs.areas[area], _LEAST_DATED_SHARE)
        sites = driest_sites(history, month, int(stop - first), share)
        before = max((each[1] for each in spans if each[1] <= first), default=0)
        after = min((each[0] for each in spans if each[0] >= stop), default=None)
        found[row] = _dates(deficits[:, sites] @ weights[sites], first, stop, slice(before, after))
        spans[row] = min(found[row, 0], first), max(found[row, 2] + 1, stop)
    return found


def _dates(deficit: np.ndarray, first: int, stop: int, room: slice) -> tuple[int, int, int]:
    """A drought grows out of its window, but never out of the ``room``."""
    running = np.r_[0, deficit[first:stop].cumsum()]
    depths = running[1:] - np.minimum.accumulate(running[:-1])
    deepest = int(depths.argmax())
    start, end = first + int(running[: deepest + 1].argmin()), first + deepest
    relief = _MADE_UP * depths[deepest]
    earlier, _ = _reach(deficit[room.start : start][::-1], relief)
    later, lasting = _reach(deficit[end + 1 : room.stop], relief)
    return start - earlier, end + later, end + lasting


def _reach(deficit: np.ndarray, relief: float) -> tuple[int, int]:
    """The months until the deficit is deepest, and until the drought is over or a gap comes."""
    running = depth = 0.0
    deepest = 0
    for passed, amount in enumerate(deficit.tolist()):
        running += amount
        if running > depth:
            depth, deepest = running, passed + 1
        elif not depth - running < relief or passed - deepest >= _LONGEST_PAUSE:
            return deepest, passed
    return deepest, len(deficit)


def _merged(
    severity: np.ndarray, leaders: np.ndarray, peaks: np.ndarray, dates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where one drought runs straight into the next, both are the rarer one."""
    chains: list[list[int]] = []
    for row in np.argsort(dates[:, 0], kind="stable").tolist():
        if not chains or dates[row, 0] > dates[chains[-1][-1], 1] + 1:
            chains.append([])
        chains[-1].append(row)
    for chain in chains:
        highest = np.nan_to_num(at_peaks(severity, peaks[chain]), nan=-np.inf).argmax(axis=0)
        peaks[min(chain)] = np.take_along_axis(peaks[chain], highest[None], axis=0)[0]
        dates[min(chain)] = dates[chain[0], 0], *dates[chain[-1], 1:]
    kept = sorted(map(min, chains))
    return leaders[kept], peaks[kept], dates[kept]


def write_study(
    path: PathLike,
    curves: xr.Dataset,
    region: Region,
    history: History,
    added: InputRecord | None,
    *,
    overwrite: bool,
) -> None:
    frequency_model = _model_dataset(region, history.frequency_model)
    parts = {
        "evidence": frequency_model.assign(
            record=(("time", "site"), history.values), time=history.stamps
        ),
        "ranking": _ranking_dataset(history.frequency_model.ranking),
        "generator": Generator(region.generator).to_dataset(),
    } | region.generator.parts
    if (adjustment := history.adjustment) is not None:
        published = _model_dataset(region, adjustment.published)
        parts["published"] = published.assign(trend_error=(_PAIR, adjustment.trend_error))
    if added is not None:
        parts["inputs"] = added.to_dataset()
    if (saved := history.saved) is not None:
        parts["saved_droughts"] = saved.drop_attrs().assign(months=saved.attrs["months"])
    write_model(
        curves,
        path,
        "study",
        max(region.generator.format_version, 2),
        overwrite=overwrite,
        parts=parts,
    )


def read_study(path: PathLike) -> tuple[xr.Dataset, Region, History, InputRecord | None]:
    curves = read_model(path, "study", _FORMAT_VERSION)
    part = partial(read_part, path, curves)
    held, generator = (
        with_dates(part("evidence")),
        model_of(generator_from_saved(part("generator"), path, curves)),
    )
    region = Region(generator, held["site"].values, held["weight"].values)
    windows, continued = curves["window"].values.astype(np.int64), bool(held.get("continued"))
    pairs = WindowsAndAreas(windows, curves["area"].values, region.index, continued)
    record, fitted_months = held["record"].values, generator.observed.sizes["time"]
    if first_format := curves.attrs["xdrought_format_version"] == 1:
        ranking = _ranked_anew(region, pairs, record[:fitted_months], curves.attrs)
    else:
        ranking = _ranking(part("ranking"), pairs)
    frequency_model = partial(
        _frequency_model, pairs, ranking, float(curves.attrs["observed_years"])
    )
    history = History(frequency_model(held), record, held["time"].values, fitted_months)
    if generator.warming is not None:
        published = part("published")
        warming, error = generator.warming.at(region.sites), published["trend_error"].values
        history = replace(
            history, adjustment=Adjustment(warming, frequency_model(published), error)
        )
    if first_format:
        history = with_saved_droughts(
            history, ReturnLevels(held["log_pair_period"].values[:, None])
        )
    elif saved := part("saved_droughts"):
        months = int(saved["months"])
        history = replace(history, saved=saved.drop_vars("months").assign_attrs(months=months))
    region = replace(region, pooled_regressions=history.saved is not None)
    added = InputRecord.from_dataset(inputs) if (inputs := part("inputs")) else None
    curves.attrs = {key: value for key, value in curves.attrs.items() if key not in _OF_THE_FILE}
    return curves.assign_attrs(title=TITLE), region, history, added


def _model_dataset(region: Region, frequency_model: FrequencyModel) -> xr.Dataset:
    normals, frequency_sets = (
        frequency_model.normals,
        [frequency_model.fitted, frequency_model.corrected, *frequency_model.replicates],
    )
    # The first levels are for the fitted years, the second for others, and the rest are replicates.
    severity, duration = (
        np.array([getattr(each, name).levels for each in frequency_sets])
        for name in ("severity", "duration")
    )
    variables: dict[str, Any] = {
        "normal": (("month", "site"), normals.variable),
        "rain_normal": (("month", "site"), normals.rain),
        "total_area": normals.total_area,
        "severity": (("ladder", "period", *_PAIR), severity),
        "duration": (("ladder", "period", "area"), duration),
        "threshold": (_PAIR, frequency_model.thresholds),
        "confidence": frequency_model.confidence,
        "continued": np.int8(frequency_model.measure.pairs.continued),
    }
    return _measure_dataset(frequency_model.measure, region.sites).assign(variables)


def _frequency_model(
    pairs: WindowsAndAreas, ranking: Ranking, record_years: float, held: xr.Dataset
) -> FrequencyModel:
    level_sets = zip(held["severity"].values, held["duration"].values, strict=True)
    fitted, future, *replicates = (
        FrequencyCurves(ReturnLevels(one), ReturnLevels(other)) for one, other in level_sets
    )
    return FrequencyModel(
        _measure(held, pairs),
        Normals(held["normal"].values, held["rain_normal"].values, held["total_area"].item()),
        fitted,
        future,
        replicates,
        held["threshold"].values,
        ranking,
        held["confidence"].item(),
        record_years,
    )


def _measure_dataset(measure: SeverityMeasure, sites: np.ndarray) -> xr.Dataset:
    fits = ("scale", "parameter", "month", "site"), list(measure.fits.values())
    places = {"site": sites, "scale": list(measure.fits), "period": PERIODS}
    return xr.Dataset({"weight": ("site", measure.weights), "baseline": fits}, places)


def _measure(held: xr.Dataset, pairs: WindowsAndAreas) -> SeverityMeasure:
    fits = dict(zip(held["scale"].values.tolist(), held["baseline"].values, strict=True))
    return SeverityMeasure(pairs, held["weight"].values, fits)


def _ranking_dataset(ranking: Ranking) -> xr.Dataset:
    return _measure_dataset(ranking.measure, np.arange(ranking.zones.shape[1])).assign(
        zones=(("study_site", "site"), ranking.zones),
        severity=(("period", *_PAIR), ranking.severity.levels),
        threshold=(_PAIR, ranking.thresholds),
        log_rarest_period=(("period", "areas"), ranking.rarest.levels),
        variance=(("power", *_PAIR), ranking.variance),
        deficit_weight=("study_site", ranking.weights),
    )


def _ranking(held: xr.Dataset, pairs: WindowsAndAreas) -> Ranking:
    return Ranking(
        held["zones"].values,
        _measure(held, pairs),
        ReturnLevels(held["severity"].values),
        held["threshold"].values,
        ReturnLevels(held["log_rarest_period"].values),
        held["variance"].values,
        held["deficit_weight"].values,
    )


def _ranked_anew(
    region: Region, pairs: WindowsAndAreas, record: np.ndarray, settings: dict[Any, Any]
) -> Ranking:
    note(
        "The study is of format 1. Its table is the saved one, but for a drought that goes on into "
        "new months. That one, and any date, is judged by the running deficit and may differ."
    )
    model, years = region.generator.model.at(region.sites), int(settings["years"])
    return rank_in_long_run(model, pairs, region.weights, record, years, int(settings["seed"]))
