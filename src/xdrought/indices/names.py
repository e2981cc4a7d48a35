"""What an index is called in a title or a sentence."""

import xarray as xr

_IN_WORDS = {
    "percent_of_normal": "Percent of normal",
    "deciles": "Deciles",
    "standardized": "Standardized index",
}
_UNFITTED = {
    "normal": "the mean",
    **dict.fromkeys(("deciles", "empirical", "nonparametric"), "ranks in place of a distribution"),
}
_DISTRIBUTIONS = {"pearson3": "Pearson III", "gev": "generalized extreme value", "fisk": "Fisk"}
_METHODS = {
    "thom": "Thom's estimator",
    "l-moments": "L-moments",
    "plotting-position": "plotting positions",
}


def index_name(index: xr.DataArray) -> str:
    """As in SPI-3, SPI-90 (days) or PDSI."""
    scale, kind = index.attrs.get("scale", index.coords.get("scale")), index.attrs.get("index")
    name, step = str(index.name or "Index").removesuffix("_class"), index.attrs.get("step", "month")
    if kind == "palmer":
        return "Palmer's Z" if name == "z" else name.upper()
    if kind is None or scale is None:
        return name
    if kind in _IN_WORDS:
        return f"{_IN_WORDS[kind]}, {int(scale)} {step}{'s' * (int(scale) > 1)}"
    return f"{str(kind).upper()}-{int(scale)}" + f" ({step}s)" * (step != "month")


def fit_in_words(distribution: str, method: str) -> str:
    """As in "the gamma distribution, by Thom's estimator"."""
    if distribution in _UNFITTED:
        return _UNFITTED[distribution]
    name = _DISTRIBUTIONS.get(distribution, distribution)
    return f"the {name} distribution, by {_METHODS.get(method, method.replace('-', ' '))}"
