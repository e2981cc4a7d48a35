"""Markov chains and forecasts."""

from typing import cast

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from xdrought.conventions.quantities.classes import CLASS_COLOURS
from xdrought.core.display import month_name
from xdrought.core.messages import InputError, require_choice, require_whole
from xdrought.outlook.results import Forecast
from xdrought.outlook.skill import pooled_skill
from xdrought.plot.style import BLUE, GREY, axes, decimal_years, finish, place_mean, signed


def transition_matrix(chain: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The chances of next month's state, from the counts of all the places and seasons given.

    Parameters
    ----------
    chain
        The result of ``markov_chain``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.transition_matrix(xd.markov_chain(xd.spi(rain)))
    """
    ax, counts = axes(ax), chain["transition_count"]
    counts = counts.sum([each for each in counts.dims if each not in ("from_state", "to_state")])
    shares = (counts / counts.sum("to_state").where(lambda total: total > 0)).values
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        text, colour = (
            "–" if np.isnan(share) else f"{share:.0%}",
            "white" if share > 0.6 else "black",
        )
        ax.text(column, row, text, ha="center", va="center", color=colour)
    names = chain["state"].values
    ax.set_xticks(
        range(len(names)),
        names,
        rotation=35 * (len(names) > 3),
        ha="right" if len(names) > 3 else "center",
    )
    ax.set_yticks(range(len(names)), names)
    step = chain.attrs.get("step", "month")
    return finish(ax, f"Next {step}", f"This {step}", "Transitions")


def outlook(chain: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The chance of each state in the coming months; for a map, the expected share of places.

    Parameters
    ----------
    chain
        The result of ``markov_chain``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> ax = xd.plot.outlook(xd.markov_chain(xd.spi(rain)))
    """
    ax, chances = axes(ax), place_mean(chain["outlook"], "lead", "state")
    colours = list(CLASS_COLOURS.values())[
        slice(1, 6, 2) if chances.sizes["state"] == 3 else slice(7)
    ]
    bottoms = chances.cumsum("state") - chances
    for state, colour in zip(chances["state"].values, colours, strict=True):
        part, bottom = chances.sel(state=state), bottoms.sel(state=state)
        ax.bar(part["lead"], part, bottom=bottom, color=colour, edgecolor=GREY, lw=0.4, label=state)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, loc=(1.01, 0.3), reverse=True)
    steps = f"{chain.attrs.get('step', 'month').capitalize()}s"
    return finish(ax, f"{steps} after {chain.attrs['last_month']}", "Chance", "Outlook")


def forecast_series(
    predictions: xr.Dataset, *, model: str = "best", ax: Axes | None = None
) -> Axes:
    """One place of ``Forecast.predictions``: the best model and its interval, and what came.

    Parameters
    ----------
    predictions
        Those of a ``Forecast``, at one place.
    model
        "best", or "forest" for the forest's own forecast where another model wins.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> ax = xd.plot.forecast_series(forecast.predictions)
    """
    require_choice("model", model, ("best", "forest"))
    ax = axes(ax, (10, 3.5))
    if predictions["forest"][0].size > 1:
        raise InputError("The figure shows one place; select one from the predictions.")
    held, years = predictions.squeeze(), decimal_years(predictions["time"].values)
    band = f"{predictions.attrs['confidence']:.0%} interval"
    # Predictions that an earlier release stored hold the forest's interval alone.
    best = model == "best" and "best" in held
    names = ("best_lower", "best_upper", "best") if best else ("lower", "upper", "forest")
    lower, upper, expected = (held[name] for name in names)
    ax.fill_between(years, lower, upper, color=BLUE, alpha=0.15, lw=0, label=band)
    ax.plot(years, held["observed"], color="black", lw=0.8, label="observed")
    ax.plot(
        years, expected, color=BLUE, lw=1.2, label=held.attrs["best_model"] if best else "forest"
    )
    ax.legend(frameon=False, ncols=3, loc="lower right", bbox_to_anchor=(1, 0.98))
    return finish(ax, "Year", "Index", f"Test years, lead {predictions.attrs['lead']}")


def forecast_skill(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """The error of the forest and of its rivals on the test years, over all zones.

    Parameters
    ----------
    forecast
        The result of ``forecast_index``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> ax = xd.plot.forecast_skill(forecast)
    """
    ax, errors = axes(ax), (forecast.scores["rmse"] ** 2).groupby("model", sort=False).mean() ** 0.5
    bars = ax.barh(errors.index, errors, color=np.where(errors == errors.min(), BLUE, "#bbbbbb"))
    ax.bar_label(bars, fmt="%.3f", padding=3)
    ax.invert_yaxis()
    ax.margins(x=0.15)
    return finish(ax, "RMS error on the test years (less is better)", "")


def reliability(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """How often drought came in the test years, against the chance that the best model gave it.

    Parameters
    ----------
    forecast
        The result of ``forecast_index``.
    ax
        The axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> ax = xd.plot.reliability(forecast)
    """
    ax, table = axes(ax, (4.5, 4.5)), cast(pd.DataFrame, forecast.reliability)
    ax.plot(
        [0, 1],
        [0, 1],
        color=GREY,
        ls="--",
        lw=0.8,
    )
    sizes = 10 + 200 * table["cases"] / table["cases"].sum()
    ax.scatter(table["chance"], table["frequency"], sizes, BLUE, clip_on=False)
    ax.set(xlim=(0, 1), ylim=(0, 1), aspect=1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    key = "On the line, a chance came true.\nLarger dots hold more cases."
    ax.text(0.03, 0.97, key, va="top", size="small", color=GREY)
    return finish(ax, "Forecast chance of drought", "How often it came", "Reliability")


def lag_importance(forecast: Forecast, *, ax: Axes | None = None) -> Axes:
    """Each lag's share in the forest's splits, as a mean over the zones.

    Parameters
    ----------
    forecast
        The result of ``forecast_index``.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> ax = xd.plot.lag_importance(forecast)
    """
    ax = axes(ax)
    shares = forecast.importance["importance"].groupby("lag").sum() / len(forecast.forests)
    ax.bar([str(lag) for lag in shares.index], shares, color=BLUE)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return finish(ax, "Lag" if len(shares) else "No lag is significant", "Importance")


def partial_autocorrelation(forecast: Forecast, *, zone: int = 1, ax: Axes | None = None) -> Axes:
    """That of the training years, with its 5% limits and the lags that the forest uses.

    Parameters
    ----------
    forecast
        The result of ``forecast_index``.
    zone
        Its number, where there are several.
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 10, 20]
    >>> forecast = xd.forecast_index(rain, scale=6, trees=50)
    >>> ax = xd.plot.partial_autocorrelation(forecast)
    """
    zone = require_whole("zone", zone, most=len(forecast.forests))
    ax, table = axes(ax), cast(pd.DataFrame, forecast.partial_autocorrelation).loc[zone]
    limit = table["limit"].iloc[0]
    ax.axhspan(-limit, limit, color=GREY, alpha=0.15, lw=0, label="not significant at 5%")
    for used, colour, label in ((True, BLUE, "used"), (False, "#999999", "not used")):
        if len(rows := table[table["used"] == used]):
            ax.bar(rows.index, rows["partial_autocorrelation"], 0.6, color=colour, label=label)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    steps = forecast.predictions.attrs.get("step", "month")
    return finish(
        ax,
        f"Lag ({steps}s)" if forecast.predictions.overlapping == "true" else "Lag",
        "Partial autocorrelation",
    )


def outlook_skill(skill: xr.Dataset, score: str = "rmse", *, ax: Axes | None = None) -> Axes:
    """The gain from a forecast by start month and lead, over all places.

    Parameters
    ----------
    skill
        The result of ``outlook_skill``. For a map, give one of its fields to ``field_map``.
    score
        "rmse", "ranked_probability" or "brier".
    ax
        The matplotlib axes to draw on; by default new ones.

    Examples
    --------
    >>> import xdrought as xd
    >>> rain = xd.open_variable(xd.sample_path("precipitation_grid"))[:, 0, 20]
    >>> skill = xd.outlook_skill(rain, predictors=xd.open_climate_index(xd.sample_path("nino34")))
    >>> ax = xd.plot.outlook_skill(skill)
    """
    names = {
        "rmse": "RMS error",
        "ranked_probability": "ranked probability score",
        "brier": "Brier score",
    }
    require_choice("score", score, names)
    ax, gains = axes(ax, (8, 3.5)), 100 * pooled_skill(skill, score).transpose("ahead", ...)
    reach = 1.5 * max(10, np.nanmax(abs(gains.values), initial=0))
    ax.pcolormesh(gains["start_month"], gains["ahead"], gains, cmap="RdBu", vmin=-reach, vmax=reach)
    for (lead, month), gain in gains.to_series().dropna().items():
        ax.text(month, lead, signed(round(gain)), ha="center", va="center")
    ax.set_xticks(
        gains["start_month"],
        [month_name(n - 1, year=False)[:3] for n in gains["start_month"].values],
    )
    ax.set_yticks(gains["ahead"])
    index = f"{skill.attrs['index'].upper()}-{skill.attrs['scale']}"
    title = f"Fall of the {names[score]} of {index} with the forecast, in %"
    return finish(ax, "Last month with known rain", "Months ahead", title)
