"""Whether a record can be taken as it is: its gaps, trend, steps, randomness and independence."""

from typing import Any

import numpy as np
import xarray as xr

from xdrought.conventions.space.georeferencing import georeferenced
from xdrought.conventions.time.steps import FEWEST_YEARS
from xdrought.core.messages import require_share
from xdrought.core.provenance import provenance
from xdrought.diagnostics.network import Network
from xdrought.diagnostics.suspects import find_suspects
from xdrought.statistics import significance

_LONG_NAMES = {
    "gaps": "number of missing months",
    "longest_gap": "longest gap, in months",
    "suspects": "number of suspect values",
    "years": "number of years tested",
    "slope": "Sen's slope of the annual values, for each year",
    "kendall": "Kendall's tau of the annual values and time",
    "trend_p": "p of the Mann-Kendall test",
    "trend_p_corrected": "p of that test, corrected for autocorrelation",
    "snht": "statistic of the standard normal homogeneity test",
    "snht_p": "p of that test",
    "snht_year": "first year after its step",
    "pettitt": "statistic of Pettitt's test",
    "pettitt_p": "p of that test",
    "pettitt_year": "first year after its step",
    "runs_p": "p of the Wald-Wolfowitz runs test",
    "serial_correlation": "Spearman's correlation of each year with the next",
    "independence_p": "p of that correlation",
    "has_trend": "1 where there is a trend",
    "has_step": "1 where there is a step",
    "not_random": "1 where the runs are not random",
    "not_independent": "1 where years depend on each other",
}


@georeferenced
def check_record(data: xr.DataArray, *, level: float = 0.05) -> xr.Dataset:
    """Test each site or cell, and give its ``verdict`` in words.

    The tests run on annual totals of rain, or annual means of anything else, so that the seasons
    do not count as a pattern. ``has_trend``, ``has_step``, ``not_random`` and ``not_independent``
    are significant at ``level``, as a false discovery rate over all places. A trend must hold
    both with and without the correction for autocorrelation; a step, in either of its two tests
    at half the level.

    Parameters
    ----------
    data
        Any variable along time.
    level
        The share of the findings that may be false.

    Examples
    --------
    >>> import xdrought as xd
    >>> table, places = xd.sample_path("precipitation_gauges"), xd.sample_path("locations")
    >>> gauges = xd.read_stations(table, locations=places, units="mm")
    >>> int(xd.check_record(gauges)["gaps"].sum())
    1731
    """
    network, level = Network.of(data), require_share("level", level)
    found = _gaps(network.values) | _tests(network)
    found["suspects"] = np.bincount(find_suspects(network)[1], minlength=network.sites.count)
    chances = {
        "has_trend": np.maximum(found["trend_p"], found["trend_p_corrected"]),
        "has_step": (2 * np.minimum(found["snht_p"], found["pettitt_p"])).clip(max=1),
        "not_random": found["runs_p"],
        "not_independent": found["independence_p"],
    }
    found |= {name: significance.discoveries(p, level) + 0 * p for name, p in chances.items()}
    doubtful = np.any([p <= level for p in chances.values()], axis=0)
    maps = {
        name: network.labelled(found[name].astype(float), text)
        for name, text in _LONG_NAMES.items()
    }
    verdicts = np.full(network.sites.mask.shape, "", dtype=object)
    verdicts[network.sites.mask.values] = _verdicts(found | {"doubtful": doubtful}, network)
    maps["verdict"] = maps["gaps"].copy(data=verdicts).assign_attrs(long_name="verdict")
    return xr.Dataset(maps, attrs=provenance(level=level))


def _gaps(values: np.ndarray) -> dict[str, np.ndarray]:
    run, longest = np.zeros((2, values.shape[1]), dtype=int)
    for row in values:
        run = (run + 1) * np.isnan(row)
        longest = np.maximum(longest, run)
    return {"gaps": np.isnan(values).sum(axis=0), "longest_gap": longest}


def _tests(network: Network) -> dict[str, np.ndarray]:
    years = np.isfinite(network.annual).sum(axis=0)
    annual = network.annual[:, years >= FEWEST_YEARS]
    found = significance.trend(annual) | {"runs_p": significance.runs(annual)}
    found["serial_correlation"], found["independence_p"] = significance.independence(annual)
    for test in ("snht", "pettitt"):
        found[test], found[f"{test}_p"], after = significance.step(annual, test)
        found[f"{test}_year"] = network.years[0] + after
    everywhere = np.full((len(found), len(years)), np.nan)
    everywhere[:, years >= FEWEST_YEARS] = list(found.values())
    return dict(zip(found, everywhere, strict=True)) | {"years": years}


def _verdicts(found: dict[str, np.ndarray], network: Network) -> list[str]:
    units = str(network.record.data.attrs.get("units", "1"))
    units = "" if units == "1" else f" {units}"
    rows = zip(*(each.tolist() for each in found.values()), strict=True)
    return [_verdict(dict(zip(found, row, strict=True)), units) for row in rows]


def _verdict(site: dict[str, Any], units: str) -> str:
    year = site["snht_year" if site["snht_p"] <= site["pettitt_p"] else "pettitt_year"]
    change = f"{'rise' if site['slope'] > 0 else 'fall'} by {abs(10 * site['slope']):.3g}{units}"
    findings = {
        f"under {FEWEST_YEARS} usable years, too few to test": site["years"] < FEWEST_YEARS,
        "every year is the same": site["years"] >= FEWEST_YEARS and np.isnan(site["snht"]),
        f"annual values {change} a decade": site["has_trend"] == 1,
        f"the level shifts in {year:.0f}": site["has_step"] == 1,
        "high and low years do not come at random": site["not_random"] == 1,
        "each year depends on the one before": site["not_independent"] == 1,
    }
    remarks = {
        f"suspect values: {site['suspects']}": site["suspects"],
        f"missing months: {site['gaps']}": site["gaps"],
    }
    passed = "the annual values pass every test"
    if site["doubtful"]:
        passed = "a test fails for this place alone, but chance explains that among so many places"
    said = [text for text, holds in findings.items() if holds] or [passed]
    text = "; ".join(said + [text for text, holds in remarks.items() if holds])
    return text[0].upper() + text[1:] + "."
