"""Will it get worse: a study's droughts under the change that climate models show."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.names import role_of
from xdrought.conventions.quantities.quantity import BY_ROLE
from xdrought.conventions.record import interpret
from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import Calibration
from xdrought.core.messages import InputError, listing, require_seed, require_whole, silenced, warn
from xdrought.core.provenance import provenance
from xdrought.frequency.change import return_levels, summary
from xdrought.frequency.change.factors import Factors
from xdrought.frequency.change.models import Period, paired_periods
from xdrought.frequency.change.permutation import PermutationTest
from xdrought.frequency.change.return_levels import RunFrequencies, shifted, time_in_drought
from xdrought.frequency.change.scenarios import (
    PresentClimate,
    Scenario,
    demand_of,
    require_changeable,
    require_plausible,
    scenario_of,
)
from xdrought.frequency.design import summary as design_words
from xdrought.frequency.design.analysis import design_droughts, generator_for
from xdrought.frequency.design.climate import STATIONARY
from xdrought.frequency.design.study import Study
from xdrought.synthesis.generator import Generator, model_of

_OF_THE_STUDY = ("windows", "areas", "return_periods", "climate", "global_temperature")
_FEWEST_YEARS, _MOST_YEARS = 1000, 20_000
_STRONG_WARMING = 1.0  # °C
_QUOTED_AREA = 0.5
_NEAR_THE_LIMIT = 4.0


@georeferenced
def drought_change(
    study: Study | Generator | xr.DataArray,
    *,
    reference: Any = None,
    future: Any = None,
    reference_years: Calibration = None,
    future_years: Calibration = None,
    years: int = 4000,
    seed: int = 0,
    **study_options: Any,
) -> xr.Dataset:
    """How often today's design droughts will come in a changed climate.

    A model's rain is biased, so only its change from one period to the other is used. That is
    applied to the generator of the observed record, and the changed run is judged by today's
    baseline and levels. Models are kept apart, and their median and range are reported.

    Today is the study's climate. The warming from a model's reference period to that climate is
    taken out of the model's change, so that it is not counted twice.

    The attribute ``finding`` is the answer in a sentence. Over (return_period, window, area),
    ``severity`` is the future curve beside ``today_severity``, and ``future_return_period`` is the
    new period of each of today's levels. ``significant`` is 0 where the change cannot be told from
    chance. Every other variable says what it is in its ``long_name``.

    A model is refused if over 5% of the region has no cell of it near. So is one with under a tenth
    of the observed rain, or whose rain changes more than fourfold, which suggests a wrong unit.

    Parameters
    ----------
    study
        The result of ``design_droughts``, or the observed rain or generator to make it from.
    reference, future
        A model's rain in each period, on any grid and calendar; or dicts of models by name, as from
        ``open_models``. For SPEI a model is a Dataset or a list with its temperature or PET too.
        Without ``future``, both periods come from ``reference``. Without either they come from
        the observed record, and the first of them is today.
    reference_years, future_years
        The first and last year of each period, at least 20 apiece. By default, all that is given.
    years, seed
        Of the synthetic run in each climate.
    study_options
        For ``design_droughts``, such as the observed ``temperature`` or ``pet``, or ``windows``.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 8:11, 20:23]
    >>> drier = rain.copy(data=0.9 * rain.data)  # in place of a model's future
    >>> change = xd.drought_change(rain, reference=rain, future=drier, windows=[24], modes=1)
    >>> bool(change["future_return_period"].sel(return_period=50).max() < 50)
    True
    """
    require_whole("years", years, _FEWEST_YEARS, _MOST_YEARS)
    if isinstance(study, Study) and study_options:
        raise InputError(f"The study is already made; leave out {listing(study_options)}.")
    observed, spans = reference is None, (reference_years, future_years)
    if observed:
        reference, study, study_options = _own_record(study, future, spans, study_options)
    choices = {name: study_options.pop(name) for name in _OF_THE_STUDY if name in study_options}
    generator = study.generator if isinstance(study, Study) else generator_for(study, study_options)
    pairs = paired_periods(reference, future, spans, demand_of(model_of(generator)))
    require_seed(seed)
    require_changeable(model_of(generator))
    if not isinstance(study, Study):
        study = design_droughts(generator, resamples=0, seed=seed, **choices)
    today = PresentClimate.of(study._region.generator, years, seed)
    scenarios = [scenario_of(each, study._region.generator, today) for each in pairs.values()]
    for name, each in zip(pairs, scenarios, strict=True):
        require_plausible(name, each, today, model_of(generator).sites.weights)
    _warn_of_thornthwaite(scenarios)
    quoted = design_words.quoted(study.curves, _QUOTED_AREA)
    point = quoted["return_period"].item(), quoted["window"].item(), quoted["area"].item()
    change = return_levels.described(
        _variables(study, today, scenarios, point, seed), study, list(pairs)
    )
    change.attrs = _settings(study, pairs, point) | provenance(
        source="observed" if observed else "models", years=years, seed=seed
    )
    if summary.quoted(change)["severity"] > _NEAR_THE_LIMIT:
        limit = "grows slowly past" if study._history.published.measure.pairs.continued else ""
        warn(f"The index {limit or 'stops at'} −5, so severities near 5 understate the change.")
    return change.assign_attrs(finding=summary.finding(change))


def _own_record(
    record: Any, future: Any, years: tuple[Calibration, Calibration], options: dict[str, Any]
) -> tuple[Any, xr.DataArray, dict[str, Any]]:
    """The record as a model of itself, and its first period as the record to study."""
    if future is not None:
        raise InputError(
            "A model's future says nothing beside the observed record, since the model is biased; "
            "give its own past as reference= (--reference)."
        )
    if isinstance(record, Study | Generator):
        raise InputError(
            "To compare two parts of the observed record, give the rain and not its study."
        )
    if options.get("climate") not in (None, STATIONARY):
        raise InputError("The reference years of the record are the climate; leave out climate.")
    inputs = {
        name: options[name] for name in ("temperature", "pet") if options.get(name) is not None
    }
    model = [record.rename("precipitation"), *(each.rename(name) for name, each in inputs.items())]
    with silenced():  # Only to refuse wrong periods before the first of them is fitted.
        paired_periods({"the record": model}, None, years, None)
    first = {name: _during(each, role_of(name) or name, years[0]) for name, each in inputs.items()}
    options = options | first | {"climate": STATIONARY}
    return {"the record": model}, _during(record, "precipitation", years[0]), options


def _during(data: xr.DataArray, role: str, years: Calibration) -> xr.DataArray:
    with silenced():
        record = interpret(data, BY_ROLE[role])
    return record.during(record.months.within(years)).data


def _variables(
    study: Study,
    today: PresentClimate,
    scenarios: list[Scenario],
    point: tuple[float, int, float],
    seed: int,
) -> dict[str, Any]:
    frequency_model, sites = study._history.published, study._region.sites
    few, levels = today.at(sites), study.curves["severity"].values
    runs = few.run, *(few.changed(each.at(sites)) for each in scenarios)
    plain, *changed = (RunFrequencies.of(run, frequency_model, levels) for run in runs)
    level_sets = shifted(
        frequency_model.corrected.severity,
        plain.frequencies.severity,
        [each.frequencies.severity for each in changed],
    )
    changes = PermutationTest.of(study, today, point).changes(scenarios, seed)
    return (
        return_levels.curve_variables(study, plain, changed, level_sets)
        | return_levels.worst_variables(study, plain, changed)
        | return_levels.chance_variables(study, level_sets[-1], point, changes)
        | _climate_variables(today, scenarios, study._region.generator.sites.weights)
        | return_levels.map_variables(
            study, time_in_drought(today, scenarios, study.curves.attrs["index"])
        )
    )


def _climate_variables(
    today: PresentClimate, scenarios: list[Scenario], weights: np.ndarray
) -> dict[str, Any]:
    rain, rows = today.marginals.mean + today.normal_pet, []
    for each in scenarios:
        factors = Factors.between(each.reference, each.future)
        after, before, pet = (
            part.sum(axis=0) @ weights for part in (rain * factors.mean, rain, factors.pet)
        )
        rows.append((after / before - 1, np.nan if each.future.pet is None else pet, each.warming))
    columns = zip(("rain_change", "pet_change", "warming"), np.transpose(rows), strict=True)
    return {name: ("model", values) for name, values in columns if np.isfinite(values).any()}


def _warn_of_thornthwaite(scenarios: list[Scenario]) -> None:
    if (warming := np.median([each.warming for each in scenarios])) > _STRONG_WARMING:
        warn(
            f"Thornthwaite's PET overstates drying under strong warming, here {warming:.1f} °C. "
            "Take the result as an upper bound, or give Hargreaves' or Penman-Monteith PET."
        )


def _settings(
    study: Study, pairs: dict[str, tuple[Period, Period]], point: tuple[float, int, float]
) -> dict[str, Any]:
    periods = [
        list(dict.fromkeys(each.years for each in side))
        for side in zip(*pairs.values(), strict=True)
    ]
    if max(map(len, periods)) > 1:
        warn("The models' periods differ; make them alike with reference_years= and future_years=.")
    listed = study.droughts
    worst = design_words.name(listed.iloc[return_levels.worst_row(study)]) if len(listed) else None
    return provenance(
        title="Droughts under a changed climate",
        **{name: study.curves.attrs[name] for name in ("index", "observed_period", "places")},
        climate=study.curves.attrs.get("climate", STATIONARY),
        reference_period=" or ".join(periods[0]),
        future_period=" or ".join(periods[1]),
        scenario=" or ".join(sorted({each.scenario for _, each in pairs.values()} - {""})) or None,
        worst_drought=worst,
        **dict(zip(("quoted_return_period", "quoted_window", "quoted_area"), point, strict=True)),
    )
