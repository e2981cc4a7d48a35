"""The sentences that open a bulletin, and the cautions that qualify them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xdrought.conventions.quantities.classes import Scheme, in_full
from xdrought.conventions.quantities.scales import STANDARD
from xdrought.conventions.space.coordinates import is_grid
from xdrought.core.display import month_name, number, share_in_words
from xdrought.core.messages import silenced
from xdrought.indices.names import index_name
from xdrought.monitoring.territory import Territory

_LEAST_YEARS_TO_RANK = 10
_NOTABLE = 0.05
# Where another window has this much more of the region in drought, the opening would mislead.
_NOTABLY_WIDER = 0.25
# A window whose months bring under this share of an average month's rain is a dry season.
_DRY_SEASON = 0.2


def drought_limit(scheme: Scheme) -> float:
    return STANDARD.limits(scheme)[scheme.droughts - 1]


def state(
    shares: xr.DataArray, scheme: Scheme, month: int, scale: int, index: str, land: str
) -> str:
    """From the shares by class."""
    drought, worst = (float(shares[:count].sum()) for count in (scheme.droughts, 1))
    measure = "rain" if index == "spi" else "rain less evaporation"
    basis = f"by the {measure} of the last {scale} months" if scale > 1 else f"by its {measure}"
    if not drought:
        return f"In {month_name(month)} none of {land} was in drought, {basis}."
    name = in_full(next(iter(scheme.names.values()))).replace("D4", "in")
    extreme = f", and {share_in_words(worst)} was {name}" * (worst > 0)
    part = share_in_words(drought)
    return f"In {month_name(month)}, {part} of {land} was in drought {basis}{extreme}."


def change(
    now: float, before: float, worse: float, better: float, month: int, *, apart: bool
) -> str:
    previous = month_name(month - 1, year=False)
    if np.isnan([before, worse]).any():
        return f"{previous} has no index to compare with."
    ahead, behind = share_in_words(now), share_in_words(before)
    way = (
        "the same as in"
        if ahead == behind
        else f"{'up' if now > before else 'down'} from {behind} in"
    )
    lead = f"Where both months have a value it is {ahead}," if apart else "The share in drought is"
    if not worse and not better:
        return f"{lead} {way} {previous}."
    drier, wetter = (share_in_words(each) if each else "none" for each in (worse, better))
    return (
        f"{lead} {way} {previous}: {drier} of {'that land' if apart else 'the region'} grew worse "
        f"by a class or more, and {wetter} better."
    )


def exposed(amounts: xr.DataArray, scheme: Scheme) -> str:
    """From the people, or other weights, by district and class."""
    by_class, noun = amounts.sum("region").values, amounts.attrs["long_name"]

    def rounded(amount: float) -> str:
        return f"{float(f'{amount:.3g}'):,.0f}"

    drought = by_class[: scheme.droughts]
    if not drought.any():
        return f"None of the {rounded(by_class.sum())} {noun} are in an area in drought."
    parts = zip(drought, scheme.names.values(), strict=False)
    classes = ", ".join(f"{rounded(amount)} {in_full(name)}" for amount, name in parts if amount)
    return (
        f"Of {rounded(by_class.sum())} {noun}, {rounded(drought.sum())} are in areas in drought. "
        f"By class: {classes}."
    )


def rank(same_months: np.ndarray, month: int, land: str) -> str | None:
    """Of the last among the shares in drought of one calendar month."""
    earlier = _earlier_as_high(same_months, month) if same_months[-1] else None
    return earlier and f"{earlier} had as much of {land} in drought."


def at_one_place(years: xr.DataArray, before: float, scheme: Scheme, month: int) -> list[str]:
    """From its index in one calendar month of each year."""
    values, previous = years.values.ravel(), month_name(month - 1, year=False)
    code = int(STANDARD.classes_of(values[-1:], scheme)[0])
    place = f" at {years['station'].item()}" if "station" in years.coords else ""
    earlier = _earlier_as_high(-values, month)
    return [
        f"In {month_name(month)}, {index_name(years)}{place} was {number(values[-1])}: "
        f"{in_full(scheme.names[code])}.",
        f"{previous} has no index to compare with."
        if np.isnan(before)
        else f"In {previous} it was {number(before)}.",
        *[f"{earlier} had an index as low."] * bool(earlier),
    ]


def _earlier_as_high(same_months: np.ndarray, month: int) -> str | None:
    values, name = same_months[np.isfinite(same_months)], month_name(month, year=False)
    if len(values) < _LEAST_YEARS_TO_RANK:
        return None
    count = int((values[:-1] >= values[-1] - 1e-9).sum())
    plural = "Marches" if name == "March" else f"{name}s"
    return f"Of the {len(values) - 1} earlier {plural} on record, {count or 'none'}"


@dataclass(frozen=True, eq=False)
class BulletinSummary:
    """``years`` has the index in this calendar month of each year so far, ``before`` that of last
    month, and ``change`` the classes between them. ``lately`` marks the places with recent rain.
    """

    territory: Territory
    scheme: Scheme
    month: int
    years: xr.DataArray
    before: xr.DataArray
    change: xr.DataArray
    lately: xr.DataArray

    @property
    def now(self) -> xr.DataArray:
        return self.years[-1]

    @cached_property
    def lost(self) -> float:
        """The share without an index. A gauge that closed long ago has left its land to others."""
        usual = self.lately | (self.years.notnull().any("time") & is_grid(self.now))
        return self.territory.share_where(self.now.isnull(), usual)

    def sentences(self) -> list[str]:
        if self.now.size == 1:
            return at_one_place(self.years, self.before.item(), self.scheme, self.month)
        land = "the land with a value" if self.lost > _NOTABLE and is_grid(self.now) else None
        # Earlier years are ranked on the land that has a value now.
        shares = self._shares(self.years.where(self.now.notnull().drop_vars("time")))
        about = self.now.attrs["scale"], self.now.attrs["index"], land or "the region"
        found = [
            state(shares[-1], self.scheme, self.month, *about),
            self._since_last_month(),
            rank(self._in_drought(shares), self.month, "it" if land else "the region"),
        ]
        return list(filter(None, found))

    def cautions(
        self, indices: xr.Dataset, shares: xr.DataArray, wetness: xr.DataArray | None
    ) -> list[str]:
        """From this month's map and ``shares`` at each scale, and the window's usual rain as a
        share of the whole year's, month for month."""
        known, part = self.now.notnull(), self._part
        drought = shares[:, : self.scheme.droughts].sum("category").to_series()
        found = []
        if self.lost > _NOTABLE:
            found.append(f"{self.lost:.0%} of the region has no index of its own this month.")
        held = (abs(indices.to_dataarray()) >= self.now.attrs["limit"]).any("variable")
        if (share := self.territory.share_where(held, known)) > _NOTABLE:
            found.append(
                f"{part(share)} the index is at its limit of ±{self.now.attrs['limit']:g}, far "
                "outside the calibration years. Check the unit of the latest rain."
            )
        if wetness is not None:
            share = self.territory.share_where(wetness < _DRY_SEASON, known)
            if share > _NOTABLY_WIDER:
                found.append(
                    f"{part(share)} these months are the dry season, in which a little rain moves "
                    "the index far. Go by 12 months there."
                )
        if drought.max() - drought[self.now.attrs["scale"]] > _NOTABLY_WIDER:
            wider = f"is wider: {share_in_words(drought.max())} of the region"
            what = f"the drought {wider}" if self.now.size > 1 else "there is a drought"
            found.append(f"Over {drought.idxmax()} months {what}.")
        return found

    def _part(self, share: float) -> str:
        return f"In {share_in_words(share)} of the region" if self.now.size > 1 else "Here"

    def _since_last_month(self) -> str:
        """Shares of different land could point the wrong way, so a notable gap is cut from both."""
        both, either = self.change.notnull(), self.now.notnull() | self.before.notnull().values
        apart = self.territory.share_where(~both, either) > _NOTABLE
        maps = (each.where(both.values) if apart else each for each in (self.now, self.before))
        now, before = (float(self._in_drought(self._shares(each))) for each in maps)
        worse, better = (
            self.territory.share_where(each, both) for each in (self.change < 0, self.change > 0)
        )
        return change(now, before, worse, better, self.month, apart=apart)

    def _shares(self, index: xr.DataArray) -> xr.DataArray:
        with silenced():  # The timeline has said it all.
            return self.territory.shares(index, self.scheme.name)

    def _in_drought(self, shares: xr.DataArray) -> np.ndarray:
        return shares.values[..., : self.scheme.droughts].sum(axis=-1)
