"""From rain gauges to SAF and DAF curves by class of area, as in Bayazidi (2021)."""

import matplotlib.pyplot as plt

import xdrought as xd

gauges = xd.read_stations(
    xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
)
generator = xd.fit_generator(gauges, onto=xd.covering_grid(gauges, resolution=0.5), modes=4)
print(generator)

curves = xd.area_frequency(generator, years=1000, seed=0, resamples=19)
events = xd.rank_events(xd.regional_events(generator.observed), curves)
print(curves["severity"].to_pandas().round(1))
print(events.nlargest(3, "severity")[["start", "duration", "area", "any_area_rarity"]])

figure, (left, right) = plt.subplots(1, 2, figsize=(15, 4.5), layout="constrained")
xd.plot.severity_area_frequency(curves, events, ax=left)
xd.plot.duration_area_frequency(curves, events, ax=right)
figure.savefig("curves.png")
