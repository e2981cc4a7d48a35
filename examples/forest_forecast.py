"""A random forest on seasonal SPI, as in Torabi and others (2021)."""

import matplotlib.pyplot as plt
import pandas as pd

import xdrought as xd

gauges = xd.read_stations(
    xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
)

# 1. The records are checked, and their gaps are filled.
xd.to_table(xd.check_record(gauges)).to_csv("1_record_checks.csv", index=False)
boulder = xd.fill_gaps(gauges)["values"].sel(station="050848")

# 2. The SPI of each season, and of the year that ends with it. Only the second has memory.
xd.write(xd.spi(boulder, step="season", scale=[1, 4]), "2_spi.csv", overwrite=True)
forecasts = {scale: xd.forecast_index(boulder, step="season", scale=scale) for scale in (1, 4)}
figure, axes = plt.subplots(2, figsize=(10, 7), layout="constrained")

# 3. The partial autocorrelations choose the inputs, 4. the forest is fitted, and 5. it is tested.
tables = {
    "partial_autocorrelation": "3_partial_autocorrelation.csv",
    "importance": "4_importance.csv",
    "training_scores": "4_training_scores.csv",
    "scores": "5_test_scores.csv",
}
for name, file in tables.items():
    pd.concat({n: getattr(each, name) for n, each in forecasts.items()}, names=["scale"]).to_csv(
        file
    )
xd.plot.partial_autocorrelation(forecasts[4], ax=axes[0])
xd.plot.lag_importance(forecasts[4], ax=axes[1])
figure.savefig("3_lags.png")
xd.plot.forecast_series(forecasts[4].predictions, model="forest").figure.savefig("5_forecast.png")
print(*forecasts.values(), sep="\n\n")
