"""From rain gauges to the droughts to plan for, and how rare 1956 was."""

import xdrought as xd

gauges = xd.read_stations(
    xd.sample_path("precipitation_gauges"), locations=xd.sample_path("locations"), units="mm"
)
study = xd.design_droughts(gauges, modes=4)
print(study)
print(study.rarity("1956")[["start", "end", "return_period", "lower", "upper"]])

xd.plot.design_severity(study, window=60).figure.savefig("design.png", dpi=120)
