"""The indices that the engine computes, and the ways in which each may be fitted."""

from dataclasses import dataclass

from xdrought.conventions.time.steps import Year
from xdrought.core.messages import InputError, require_choice, require_whole
from xdrought.indices.standardizing.distributions import DISTRIBUTIONS, LIKELIHOOD
from xdrought.indices.standardizing.fitting import DEFAULT_METHODS, Method


@dataclass(frozen=True)
class Entry:
    """``by_likelihood`` makes that the default estimator of every family that has it."""

    long_name: str
    scale: int = 3
    by_likelihood: bool = False
    units: str = "1"
    bounded: bool = True


INDICES = {
    "spi": Entry("Standardized Precipitation Index"),
    "spei": Entry("Standardized Precipitation Evapotranspiration Index"),
    "spti": Entry("Standardized Precipitation Temperature Index"),
    "ssi": Entry("Standardized Streamflow Index", 1, by_likelihood=True),
    "sgi": Entry("Standardized Groundwater Index", 1, by_likelihood=True),
    "eddi": Entry("Evaporative Demand Drought Index"),
    "standardized": Entry("standardized index", 1, by_likelihood=True),
    "percent_of_normal": Entry("percent of normal precipitation", units="%", bounded=False),
    "deciles": Entry("decile of precipitation", bounded=False),
}


def chosen_method(
    index: str,
    distribution: str | None,
    estimator: str | None,
    zeros: str | None,
    neighbours: int | None,
    year: Year,
) -> Method:
    """The user's choices, checked, with the index's defaults for the rest."""
    usual, pooled = DEFAULT_METHODS[index], _checked_neighbours(neighbours, year)
    if not INDICES[index].bounded:
        if distribution or estimator or zeros:
            raise InputError(f"{index} fits nothing; leave distribution, method and zeros out.")
        return Method(usual.distribution, usual.estimator, None, pooled)
    # Only a variable of any kind takes its mass at zero from the family that is chosen for it.
    signed = usual.zeros is None and index != "standardized"
    name, estimator = _family(index, distribution, estimator, signed)
    if signed and zeros is not None:
        raise InputError(f"{index.upper()} has no mass at zero; leave zeros out.")
    positive = estimator in DISTRIBUTIONS[name].positive
    zeros = "centre" if zeros == "center" else zeros or ("classic" if positive else usual.zeros)
    if zeros is not None:
        require_choice("zeros", zeros, ("classic", "centre"))
    return Method(name, estimator, zeros, pooled)


def _family(index: str, name: str | None, estimator: str | None, signed: bool) -> tuple[str, str]:
    usual = DEFAULT_METHODS[index]
    if name == "fisk":
        name, estimator = "log-logistic", estimator or LIKELIHOOD
    possible = {
        key: [each for each in family.estimators if not (signed and each in family.positive)]
        for key, family in DISTRIBUTIONS.items()
    }
    name = name or usual.distribution
    require_choice(
        f"The distribution of {index.upper()}", name, [k for k in possible if possible[k]]
    )
    # A variable of any kind may be negative, and Fisk's log-logistic cannot.
    likely = INDICES[index].by_likelihood and not (usual.zeros is None and name == "log-logistic")
    wanted = usual.estimator if name == usual.distribution else LIKELIHOOD if likely else ""
    estimator = estimator or (wanted if wanted in possible[name] else possible[name][0])
    require_choice(f"The method for {name}", estimator, possible[name])
    return name, estimator


def _checked_neighbours(neighbours: int | None, year: Year) -> int:
    most = len(year) // 8
    if neighbours is not None and require_whole("neighbours", neighbours, least=0) > most:
        raise InputError(
            f"neighbours is {neighbours}, which would mix the seasons; for {year.step}s give at "
            f"most {most}."
        )
    return int(neighbours or 0)
