"""A block of weather on its way through FAO-56's equation, with the checks of its units."""

from dataclasses import dataclass

import numpy as np

from xdrought.conventions.time.steps import Steps
from xdrought.core.kernels import as_rows
from xdrought.core.messages import InputError, warn_count
from xdrought.evaporation.labels import report_crossed
from xdrought.evaporation.reference_crop import TALLIES, Air, Sun, reference_evaporation
from xdrought.evaporation.sun import day_length, middle_days, top_of_atmosphere_radiation

_TOP = "what reaches the top of the atmosphere"


@dataclass(frozen=True, eq=False)
class WeatherBlock:
    """It is called with the inputs that ``names`` lists, and then the latitude and elevation."""

    steps: Steps
    names: tuple[str, ...]
    sun: Sun
    air: Air
    wind: float
    crop: np.ndarray
    partial: bool
    alpha: float | None

    def __call__(self, *blocks: np.ndarray) -> np.ndarray:
        given = {
            name: as_rows(each.astype("f4", copy=False))
            for name, each in zip(self.names, blocks, strict=False)
        }
        low, high, air = given["low"], given["high"], given.get("air", given["low"])
        wind = given.get("wind", as_rows(np.full((1, low.shape[1]), self.wind, "f4")))
        weather = low, high, given.get("sun", low), (air, given.get("wettest", air)), wind
        choices = int(self.sun), int(self.air), self.steps.step == "month"
        pet, tallies = reference_evaporation(
            *weather,
            self._sky(blocks[-2]),
            _site(blocks[-1]),
            self.steps.days,
            choices,
            self.crop.astype("f4"),
        )
        self._check(dict(zip(TALLIES, tallies.sum(axis=1, dtype=float), strict=True)), given)
        if self.alpha is None:
            return pet
        # Without wind this is Priestley and Taylor's equation, but for α and the latent heat.
        return pet * (self.alpha / 0.408 / (2.501 - 0.002361 / 2 * (low + high))).astype("f4")

    def _sky(self, latitude: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        (days, rows), (distinct, columns) = (
            middle_days(self.steps),
            np.unique(latitude, return_inverse=True),
        )
        top, hours = (
            each(np.radians(distinct), days).astype("f4").take(columns, axis=1)
            for each in (top_of_atmosphere_radiation, day_length)
        )
        return top, hours, rows

    def _check(self, sums: dict[str, float], given: dict[str, np.ndarray]) -> None:
        report_crossed(sums["crossed"], sums["present"], self.partial)
        text = "{count} values have more sunshine than daylight, and are held at the daylight."
        warn_count(text, int(sums["too_sunny"]), partial=self.partial)
        # Over a year no place on Earth is darker or drier than this. A few days can be.
        whole_year = self.steps.size >= len(self.steps.year)
        if sums["top_radiation"] > 100 and self.sun == Sun.NET:
            share = sums["radiation"] / sums["top_radiation"]
            _require_within("net radiation", share, 0.02 if whole_year else -2, 0.68, _TOP)
        elif sums["top_radiation"] > 100:
            clearness = sums["radiation"] / sums["top_radiation"]
            if self.sun == Sun.FROM_TEMPERATURE and not clearness:
                raise InputError("The two temperatures are equal, so radiation must be given.")
            _require_within("radiation", clearness, 0.21 if whole_year else 0.06, 0.95, _TOP)
        if "air" in given and sums["saturation"] > 1:
            _require_within(
                "humidity",
                sums["vapour"] / sums["saturation"],
                0.09 if whole_year else 0.015,
                1.3,
                "saturation",
            )
        if self.sun == Sun.CLOUD and whole_year and 0 < np.fmax.reduce(given["sun"], None) <= 1:
            raise InputError(
                "The cloud cover never passes 1%; if it is a share, give its units as '1'."
            )
        if (
            "wettest" in given
            and np.count_nonzero(given["air"] > given["wettest"]) > sums["present"] / 2
        ):
            raise InputError("The minimum humidity is mostly above the maximum; swap the two.")


def _require_within(name: str, share: float, least: float, most: float, whole: str) -> None:
    if not least <= share <= most:
        raise InputError(
            f"The {name} is {share:.1%} of {whole} on average, which cannot be; check its units "
            f"and{' the latitude' if 'radiation' in name else ' the temperature'}."
        )


def _site(elevation: np.ndarray) -> np.ndarray:
    pressure = 101.3 * (1 - 0.0065 * elevation / 293) ** 5.26
    return np.array([0.000665 * pressure, 0.75 + 2e-5 * elevation], "f4")
