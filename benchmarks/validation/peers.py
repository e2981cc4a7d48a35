"""The options that give the numbers of xclim and of climate-indices, on part of the sample."""

import logging
import warnings

import climate_indices as peer
from climate_indices.indices import Distribution
from xclim.indices import standardized_precipitation_index

import xdrought as xd

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    rain, warmth = (
        xd.open_variable(xd.sample_path(f"{name}_grid"))[:, :3, :3].load().astype(float)
        for name in ("precipitation", "temperature")
    )
    rain["time"] = warmth["time"] = rain["time"].values.astype("M8[M]").astype("M8[ns]")
    rain, pet = rain.where(rain > 5, 0), xd.thornthwaite(warmth)
    for scale in (1, 6):
        bounded = {"scale": scale, "limit": 3.09}
        pairs = {
            f"xclim {theirs}": (
                xd.spi(rain, scale=scale, method=ours),
                standardized_precipitation_index(
                    rain.assign_attrs(units="mm/d"),
                    window=scale,
                    method=theirs,
                    fitkwargs={"floc": 0},
                ).clip(-5, 5),
            )
            for ours, theirs in (("thom", "APP"), ("maximum-likelihood", "ML"))
        }
        for ours, theirs in (("gamma", Distribution.gamma), ("pearson3", Distribution.pearson)):
            found = xd.spi(rain, distribution=ours, **bounded)
            pairs[f"climate-indices SPI {ours}"] = found, peer.spi(rain, scale, theirs)
        for ours, theirs in (
            ("log-logistic", Distribution.loglogistic),
            ("pearson3", Distribution.pearson),
        ):
            found = xd.spei(rain, pet=pet, distribution=ours, **bounded)
            pairs[f"climate-indices SPEI {ours}"] = found, peer.spei(rain, pet, scale, theirs)
        for name, (found, expected) in pairs.items():
            print(f"scale {scale}, {name}: {abs(found - expected).max().item():.0e}")
