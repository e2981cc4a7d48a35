"""A study on disk: the curves at the top, where any tool finds them, and the rest in groups.

``evidence`` holds the baseline, the ladders and the record at the study's sites. ``generator``
and ``source`` are the generator, as in a file of its own.
"""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.frequency.design.counting import PERIODS, Ladder, Tally
from xdrought.frequency.design.curves import TITLE
from xdrought.frequency.design.evidence import Evidence
from xdrought.frequency.design.history import History
from xdrought.frequency.design.joining import Ranking
from xdrought.frequency.design.records import Region
from xdrought.frequency.design.severity import Measures, Yardstick
from xdrought.frequency.design.water import Water
from xdrought.io.models import read_model, read_part, with_dates, write_model
from xdrought.io.paths import PathLike
from xdrought.synthesis.generator import generator_from_saved

_FORMAT_VERSION = 1
_OF_THE_FILE = (
    "xdrought_model",
    "xdrought_format_version",
    "xdrought_parts",
    "history",
    "Conventions",
)


def write_study(
    path: PathLike, curves: xr.Dataset, region: Region, history: History, *, overwrite: bool
) -> None:
    parts = {
        "evidence": _evidence_dataset(region, history),
        "generator": region.generator.to_dataset(),
        "source": region.generator._source,
    }
    write_model(curves, path, "study", _FORMAT_VERSION, overwrite=overwrite, parts=parts)


def read_study(path: PathLike) -> tuple[xr.Dataset, Region, History]:
    curves = read_model(path, "study", _FORMAT_VERSION)
    held = with_dates(read_part(path, curves, "evidence"))
    saved = (read_part(path, curves, name) for name in ("generator", "source"))
    generator = generator_from_saved(next(saved), next(saved), str(path))
    region = Region(generator, held["site"].values, held["weight"].values)
    curves.attrs = {key: value for key, value in curves.attrs.items() if key not in _OF_THE_FILE}
    curves.attrs["title"] = TITLE
    record = held["record"].values, held["time"].values, generator.observed.sizes["time"]
    return curves, region, History(_evidence(held, curves, region), *record)


def _evidence_dataset(region: Region, history: History) -> xr.Dataset:
    evidence = history.evidence
    yardstick, water, ranking = evidence.yardstick, evidence.water, evidence.ranking
    tallies = [evidence.fitted, evidence.future, *evidence.truths]
    # The first ladder is for the fitted years, the second for others, and the rest are the trials'.
    severity, duration = (
        np.array([getattr(each, name).levels for each in tallies])
        for name in ("severity", "duration")
    )
    variables: dict[str, Any] = {
        "record": (("time", "site"), history.values),
        "weight": ("site", region.weights),
        "baseline": (("scale", "parameter", "month", "site"), list(yardstick.fits.values())),
        "normal": (("month", "site"), water.variable),
        "rain_normal": (("month", "site"), water.rain),
        "total_area": water.total_area,
        "severity": (("ladder", "period", "window", "area"), severity),
        "duration": (("ladder", "period", "area"), duration),
        "threshold": (("window", "area"), ranking.thresholds),
        "log_pair_period": ("period", ranking.ladder.levels[:, 0]),
        "confidence": evidence.confidence,
    }
    places = {"site": region.sites, "scale": list(yardstick.fits), "period": PERIODS}
    return xr.Dataset(variables, places | {"time": history.stamps})


def _evidence(held: xr.Dataset, curves: xr.Dataset, region: Region) -> Evidence:
    windows = curves["window"].values.astype(np.int64)
    measures = Measures(windows, curves["area"].values, region.index)
    fits = dict(zip(held["scale"].values.tolist(), held["baseline"].values, strict=True))
    ladders = zip(held["severity"].values, held["duration"].values, strict=True)
    fitted, future, *truths = (Tally(Ladder(one), Ladder(other)) for one, other in ladders)
    return Evidence(
        Yardstick(measures, region.weights, fits),
        Water(held["normal"].values, held["rain_normal"].values, held["total_area"].item()),
        fitted,
        future,
        truths,
        Ranking(held["threshold"].values, Ladder(held["log_pair_period"].values[:, None])),
        held["confidence"].item(),
        float(curves.attrs["observed_years"]),
    )
