"""From rain gauges to SAF and DAF curves by EOF, kriging and PARMA, as in Bayazidi (2021)."""

import matplotlib.pyplot as plt

import xdrought as xd

gauges = xd.read_stations(
    xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
)

# 1. The records are checked for trends and breaks.
xd.to_table(xd.check_record(gauges)).to_csv("1_record_checks.csv", index=False)

# 2. Four EOFs of the raw rain, with a transform for each month and a PARMA order for each mode.
grid = xd.covering_grid(gauges, resolution=0.5)
generator = xd.fit_generator(
    gauges,
    onto=grid,
    recipe="classic",
    order=[(1, 0), (2, 0), (1, 1), (1, 0)],
    transform="by-month",
)
generator.variance_ratio.to_pandas().to_csv("2_variance.csv")

# 3. The loadings are kriged onto the cells.
generator.variograms.to_csv("3_variograms.csv", index=False)
xd.plot.mode_maps(generator, gauges=gauges).savefig("3_loadings.png")

# 4. The PARMA models of the modes' series, and how well their synthetic years match the record.
generator.parma.to_csv("4_parma.csv")
xd.validate_generator(generator).to_csv("4_validation.csv", index=False)

# 5. Regional droughts, in the record and in 1,000 synthetic years.
observed = xd.regional_events(generator.observed)
synthetic = xd.regional_events(generator.simulate(1000), reference=generator.observed)
figure, axes = plt.subplots(1, 3, figsize=(15, 4), layout="constrained")
for ax, measure in zip(axes, ("area", "duration", "severity"), strict=True):
    xd.plot.event_histogram(observed, measure, synthetic=synthetic, ax=ax)
figure.savefig("5_histograms.png")

# 6. The curves of each class of area, and the observed droughts on them.
curves = xd.area_frequency(generator, years=1000, seed=0, resamples=0)
events = xd.rank_events(observed, curves)
xd.write(curves[["severity", "duration"]], "6_curves.csv", overwrite=True)
xd.write(events, "6_events.csv", overwrite=True)
figure, (left, right) = plt.subplots(1, 2, figsize=(15, 4.5), layout="constrained")
xd.plot.severity_area_frequency(curves, events, ax=left)
xd.plot.duration_area_frequency(curves, events, ax=right)
figure.savefig("6_curves.png")

# 7. Not in the study. Its recipe has too few widespread droughts, so many observed ones lie far
# beyond its curves. These are the curves of the default recipe, for the same record.
curves = xd.area_frequency(xd.fit_generator(gauges, onto=grid), years=1000, seed=0, resamples=0)
ax = xd.plot.severity_area_frequency(curves, xd.rank_events(observed, curves))
ax.figure.savefig("7_default_recipe.png", bbox_inches="tight")
