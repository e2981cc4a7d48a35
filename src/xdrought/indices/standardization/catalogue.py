"""The indices that the engine computes, and the ways in which each may be fitted."""

from dataclasses import dataclass

from xdrought.conventions.quantities.quantity import FLOW, HEAD, PET, PRECIPITATION, Quantity
from xdrought.conventions.time.steps import Year
from xdrought.core.messages import InputError, require_choice, require_whole
from xdrought.indices.standardization.distributions import DISTRIBUTIONS, LIKELIHOOD
from xdrought.indices.standardization.fitting import FittingMethod


@dataclass(frozen=True)
class IndexDefinition:
    """The ``quantity`` is the input of an index that has just one. ``method`` and ``scale`` are the
    defaults, and ``by_likelihood`` makes that the default estimator of every family that has it.
    """

    long_name: str
    method: FittingMethod
    quantity: Quantity | None = None
    scale: int = 3
    by_likelihood: bool = False
    units: str = "1"
    bounded: bool = True


_GAMMA = FittingMethod("gamma", "thom", "classic")
_RANKS = FittingMethod("empirical", "hazen", None)
INDICES = {
    "spi": IndexDefinition("Standardized Precipitation Index", _GAMMA, PRECIPITATION),
    "spei": IndexDefinition(
        "Standardized Precipitation Evapotranspiration Index",
        FittingMethod("log-logistic", "l-moments", None),
    ),
    "spti": IndexDefinition("Standardized Precipitation Temperature Index", _GAMMA),
    "ssi": IndexDefinition(
        "Standardized Streamflow Index",
        FittingMethod("log-logistic", LIKELIHOOD, "classic"),
        FLOW,
        scale=1,
        by_likelihood=True,
    ),
    "sgi": IndexDefinition(
        "Standardized Groundwater Index", _RANKS, HEAD, scale=1, by_likelihood=True
    ),
    "eddi": IndexDefinition(
        "Evaporative Demand Drought Index", FittingMethod("empirical", "tukey", None), PET
    ),
    "standardized": IndexDefinition("standardized index", _RANKS, scale=1, by_likelihood=True),
    "percent_of_normal": IndexDefinition(
        "percent of normal precipitation",
        FittingMethod("normal", "mean", None),
        PRECIPITATION,
        units="%",
        bounded=False,
    ),
    "deciles": IndexDefinition(
        "decile of precipitation",
        FittingMethod("deciles", "hazen", None),
        PRECIPITATION,
        bounded=False,
    ),
}


def chosen_method(
    index: str,
    distribution: str | None,
    estimator: str | None,
    zeros: str | None,
    neighbours: int | None,
    year: Year,
) -> FittingMethod:
    """The user's choices, checked, with the index's defaults for the rest."""
    usual, pooled = INDICES[index].method, _checked_neighbours(neighbours, year)
    if not INDICES[index].bounded:
        if distribution or estimator or zeros:
            raise InputError(f"{index} fits nothing; leave distribution, method and zeros out.")
        return FittingMethod(usual.distribution, usual.estimator, None, pooled)
    # Only a variable of any kind takes its mass at zero from the family that is chosen for it.
    signed = usual.zeros is None and index != "standardized"
    name, estimator = _family(index, distribution, estimator, signed)
    if signed and zeros is not None:
        raise InputError(f"{index.upper()} has no mass at zero; leave zeros out.")
    positive = estimator in DISTRIBUTIONS[name].positive
    zeros = "centre" if zeros == "center" else zeros or ("classic" if positive else usual.zeros)
    if zeros is not None:
        require_choice("zeros", zeros, ("classic", "centre"))
    return FittingMethod(name, estimator, zeros, pooled)


def _family(index: str, name: str | None, estimator: str | None, signed: bool) -> tuple[str, str]:
    usual = INDICES[index].method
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
