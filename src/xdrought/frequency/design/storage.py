"""A study on disk: the curves at the top, where any tool finds them, and the rest in groups.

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
from xdrought.frequency.design.first_format import with_saved_droughts
from xdrought.frequency.design.frequency_model import FrequencyModel
from xdrought.frequency.design.history import History
from xdrought.frequency.design.ranking import Ranking, rank_in_long_run
from xdrought.frequency.design.region import Region
from xdrought.frequency.design.return_levels import PERIODS, FrequencyCurves, ReturnLevels
from xdrought.frequency.design.severity import SeverityMeasure, WindowsAndAreas
from xdrought.frequency.design.shortfall import Normals
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.synthesis.generator import Generator, generator_from_saved, model_of

_FORMAT_VERSION = 2
_PAIR = ("window", "area")
_OF_THE_FILE = (
    "xdrought_model",
    "xdrought_format_version",
    "xdrought_parts",
    "history",
    "Conventions",
)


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
    write_model(curves, path, "study", _FORMAT_VERSION, overwrite=overwrite, parts=parts)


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
        [frequency_model.fitted, frequency_model.future, *frequency_model.replicates],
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
