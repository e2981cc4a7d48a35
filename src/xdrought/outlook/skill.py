"""The cross-validated skill of an outlook with predictors, against the same outlook without."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, scheme_named
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.conventions.record import require_free_names
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.selection import one_month
from xdrought.conventions.time.steps import MONTHS
from xdrought.core.chunking import along_time
from xdrought.core.kernels import as_rows, cells_with_data
from xdrought.core.messages import InputError, listing, require_band, require_whole
from xdrought.core.provenance import provenance
from xdrought.indices.standardization.catalogue import INDICES
from xdrought.indices.standardization.tiles import SeasonTable, fit_block
from xdrought.outlook.conditioning import regression
from xdrought.outlook.ensemble import LONGEST_LEAD, variable_of
from xdrought.outlook.members import Ensemble, central_range, share_of
from xdrought.outlook.predictors import Predictors, regressors
from xdrought.statistics.agreement import mean_of, ratio
from xdrought.statistics.ranks import RankedYears

_FOLDS, _FEWEST_YEARS, _CELLS_AT_ONCE = 10, 20, 256
_SCORES = {
    "rmse": "RMS error of the expected index",
    "ranked_probability_score": "ranked probability score of the classes",
    "brier_score": "Brier score of drought",
    "coverage": "share of the outcomes inside the range",
}


@georeferenced
def outlook_skill(
    precipitation: xr.DataArray,
    *,
    predictors: Any = None,
    hindcast: xr.DataArray | None = None,
    scale: int = 3,
    ahead: int = 3,
    temperature: xr.DataArray | None = None,
    pet: xr.DataArray | None = None,
    date: str | None = None,
    forecast: xr.DataArray | None = None,
    confidence: float = 0.9,
    scheme: str = "mckee",
) -> xr.Dataset:
    """How much predictors or a model improve ``drought_outlook``, in years that were left out.

    The years are left out in ten blocks, of the index's fit, the ensemble and the regression alike.
    Over (start_month, ahead, map) the result has ``rmse``, ``ranked_probability_score``,
    ``brier_score`` and ``coverage``, and the same as ``reference_…`` for the outlook without a
    forecast. ``rmse_skill``, ``ranked_probability_skill`` and ``brier_skill`` are 1 less the ratio
    of the two, so 0 is no gain. ``start_month`` is the last month whose rain is known, and
    ``years`` counts the cases. It is lazy if the input is.

    Parameters
    ----------
    precipitation
        At least 20 years.
    predictors, hindcast, scale, ahead, temperature, pet, confidence, scheme
        As in ``drought_outlook``. Give predictors, hindcasts or both.
    date, forecast
        Those of one outlook, to judge every month with its lags: of a predictor that ends early,
        or of a model that started in the outlook's own month. By default all are up to date.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 0, 20]
    >>> skill = xd.outlook_skill(rain, predictors=xd.open_climate_index(xd.sample_path("nino34")))
    >>> skill["rmse_skill"].dims
    ('start_month', 'ahead')
    """
    require_band(confidence, 0)
    leads = np.arange(require_whole("ahead", ahead, most=LONGEST_LEAD)) + 1
    variable = variable_of(precipitation, temperature, pet, None, None)
    record = replace(variable.record, time_name="time")
    require_free_names(record, "ahead", "start_month")
    origin = None if date is None and forecast is None else one_month(record.months, date or "last")
    known = regressors(record, origin, predictors, forecast, hindcast, every_month=True)
    if known is None:
        raise InputError("There is no forecast to judge; give predictors= or hindcast=.")
    if record.months.size < 12 * _FEWEST_YEARS:
        raise InputError(f"The rain covers {record.months}; give {_FEWEST_YEARS} years or more.")
    blank = np.empty(0)
    form = Ensemble(
        blank,
        record.months.first % 12,
        blank,
        INDICES[variable.index].method,
        require_whole("scale", scale, most=120),
        range(record.months.size),
    )
    sums = along_time(
        _block,
        record.data,
        known.columns,
        sizes={"start_month": 12, "ahead": ahead, "part": 1 + 2 * len(_SCORES)},
        dtype=np.float64,
        form=form,
        known=known.for_blocks(),
        ahead=ahead,
        confidence=confidence,
        scheme=scheme_named(scheme),
    )
    settings = {"index": variable.index, "scale": scale, "confidence": confidence, "scheme": scheme}
    return (
        _labelled(sums)
        .assign_coords(start_month=MONTHS, ahead=leads)
        .assign_attrs(provenance(**settings, predictors=listing(known.names)))
    )


def _labelled(sums: xr.DataArray) -> xr.Dataset:
    count, found = sums.isel(part=0), xr.Dataset()
    for place, (name, text) in enumerate(_SCORES.items()):
        own, plain = (sums.isel(part=1 + 2 * place + n) / count.where(count > 0) for n in (0, 1))
        own, plain = (own**0.5, plain**0.5) if name == "rmse" else (own, plain)
        found[name] = own.assign_attrs(long_name=text)
        found[f"reference_{name}"] = plain.assign_attrs(long_name=f"{text}, without a forecast")
        if name != "coverage":
            skill = 1 - own / plain.where(plain > 0)
            found[f"{name.removesuffix('_score')}_skill"] = skill.assign_attrs(
                long_name=f"fall of the {text}, as a share"
            )
    return found.assign(years=count.assign_attrs(long_name="number of cases"))


def _block(
    values: np.ndarray,
    columns: np.ndarray,
    *,
    form: Ensemble,
    ahead: int,
    known: Predictors,
    **options: Any,
) -> np.ndarray:
    """The number of cases, and the sums of each score with the forecast and without."""
    sums = np.zeros((12, ahead, 1 + 2 * len(_SCORES), values.shape[1]))
    land, steps = cells_with_data(as_rows(values)), np.flatnonzero(known.complete)
    # A tenth of a long record could hold half of the hindcasts, so only their years are divided.
    folds = [each for each in np.array_split(np.unique(steps // 12), _FOLDS) if len(each)]
    for cells in np.array_split(land, -(-len(land) // _CELLS_AT_ONCE)) if len(land) else ():
        whole = replace(form, values=values[:, cells])
        for years in folds:
            origins = steps[np.isin(steps // 12, years)]
            trained = _without(whole, slice(origins[0], origins[-1] + 1 + ahead))
            for month, lead in np.ndindex(12, ahead):
                own = origins[((form.first_season + origins) % 12 == month)]
                own = own[own + lead + 1 < len(values)]
                if len(own):
                    found = _scored(whole, trained, own, lead + 1, columns[cells], known, **options)
                    sums[month, lead][:, cells] += found
    return sums


def _without(whole: Ensemble, steps: slice) -> Ensemble:
    values = whole.values.copy()
    values[steps] = np.nan
    schedule = SeasonTable.monthly(whole.first_season, len(values))
    fit = fit_block(values, schedule=schedule, scale=whole.scale, method=whole.method)
    return replace(whole, values=values, fit=fit)


def _scored(
    whole: Ensemble,
    trained: Ensemble,
    origins: np.ndarray,
    lead: int,
    columns: np.ndarray,
    known: Predictors,
    *,
    confidence: float,
    scheme: Scheme,
) -> np.ndarray:
    """The sums over some ``origins`` of one calendar month."""
    size, step = min(lead, whole.scale), origins[0] + lead
    years = RankedYears.of(trained.futures(origins[0], lead))
    past, rising = known.at(trained.lenders(origins[0], lead), lead, size, columns)
    now = known.at(origins, lead, size, columns)[0]
    means, spreads = regression(years.scores, past, now, rising)
    sums, even = np.zeros((1 + 2 * len(_SCORES), len(columns))), years.even_scores
    for case, origin in enumerate(origins.tolist()):
        fallen = whole.known(origin, lead)
        came = whole.values[origin + lead + 1 - size : origin + lead + 1].sum(axis=0, dtype=float)
        observed = trained.scores((fallen + came)[None], step)[0]
        shifted = years.amounts_at(means[case] + spreads[case] * even).clip(whole.method.floor)
        scores = np.array(
            [
                _scores(trained.scores(fallen + each, step), observed, confidence, scheme)
                for each in (shifted, years.ordered)
            ]
        )
        usable = np.isfinite(scores[0, 0]) & np.isfinite(now[:, case]).all(axis=0)
        sums += np.where(usable, np.vstack([usable, *scores.swapaxes(0, 1)]), 0)
    return sums


def _scores(
    members: np.ndarray, observed: np.ndarray, confidence: float, scheme: Scheme
) -> list[np.ndarray]:
    limits = np.array(STANDARD.limits(scheme))
    errors = np.array([share_of(members <= each, members) - (observed <= each) for each in limits])
    lower, upper = central_range(members, confidence)
    return [
        (mean_of(members) - observed) ** 2,
        (errors**2).sum(axis=0),
        errors[scheme.droughts - 1] ** 2,
        (lower <= observed) & (observed <= upper),
    ]


def pooled_skill(skill: xr.Dataset, name: str = "rmse") -> xr.DataArray:
    """Over all places, by start month and lead: from the mean scores, not from their ratios."""
    power, score = (2, name) if name == "rmse" else (1, f"{name}_score")
    own, plain = (
        (skill[each] ** power).mean(
            [n for n in skill[each].dims if n not in ("start_month", "ahead")]
        )
        for each in (score, f"reference_{score}")
    )
    return own.copy(data=1 - ratio(own.values, plain.values) ** (1 / power))
