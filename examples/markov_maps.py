"""Maps of how droughts come and go, as in Raziei and others (2007)."""

import xdrought as xd

rain = xd.open_variable(xd.sample_path("precipitation_grid"))
chain = xd.markov_chain(xd.spi(rain, scale=6)).compute()
print(chain["transition"].mean(["lat", "lon"]).to_pandas().round(2))

dry = chain[["equilibrium", "spells", "mean_duration"]].sel(state="dry")
dry["stays_dry"] = chain["transition"].sel(from_state="dry", to_state="dry")
xd.write(dry, "dry_spells.tif", overwrite=True)
xd.plot.field_map(dry["mean_duration"]).figure.savefig("mean_duration.png", bbox_inches="tight")
