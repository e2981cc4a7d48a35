"""Copula return periods of SPEI, and the effect of a record's length (Naderi and others 2021)."""

import matplotlib.pyplot as plt
import pandas as pd

import xdrought as xd

# One climate division of 128 years. The study sets its last 37 years against its last 100.
rain, warmth = (
    xd.open_variable(xd.sample_path("southwest"), quantity=name)[:, 10].compute()
    for name in ("precipitation", "temperature")
)
long, short, scales = (1923, 2022), (1986, 2022), [1, 3, 6, 12]

# 1. The index at each scale, and its droughts.
spei = xd.spei(rain, warmth, scale=scales, calibration=long).sel(time=slice("1923", None))
figure, axes = plt.subplots(4, figsize=(10, 9), sharex=True, layout="constrained")
for ax, scale in zip(axes, scales, strict=True):
    xd.plot.index_series(spei.sel(scale=scale), ax=ax)
figure.savefig("1_spei.png")
xd.write(xd.drought_events(spei), "1_events.csv", overwrite=True)

# 2. The marginal distributions, and 3. the copulas. The rank correlations are in table 4.
models = {scale: xd.fit_joint(spei.sel(scale=scale)) for scale in scales}
pd.concat({n: each.marginals for n, each in models.items()}, names=["scale"]).to_csv(
    "2_marginals.csv"
)
pd.concat({n: each.copulas for n, each in models.items()}, names=["scale"]).to_csv("3_copulas.csv")

# 4. The "and", "or" and conditional return periods of one drought.
periods = xd.return_periods(spei, duration=4, severity=6)
xd.to_table(periods).to_csv("4_return_periods.csv", index=False)
xd.plot.return_period_contours(models[6]).figure.savefig("4_contours.png", bbox_inches="tight")

# 5. What the shorter calibration period changes.
columns = ["share_different", "return_period_and", "return_period_and_lower"]
columns += ["return_period_and_upper", "counted_return_period_and"]
changes = {
    scale: xd.compare_calibrations(
        rain, long, short, index="spei", temperature=warmth, scale=scale, duration=4, severity=6
    )[columns].to_dataframe()
    for scale in scales
}
pd.concat(changes, names=["scale"]).to_csv("5_record_length.csv")
