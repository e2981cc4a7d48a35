"""A thousand districts over a CRU-size globe, beside its SPI."""

import json
import tempfile
from pathlib import Path

import numpy as np
import shapely
from inputs import write_globe
from measuring import command


def write_districts(path: Path, count: int = 1000) -> None:
    """They tile the whole globe, and each has some 500 corners."""
    globe = shapely.box(-180, -90, 180, 90)
    seeds = np.random.default_rng(0).uniform((-180, -90), (180, 90), (count, 2))
    tiles = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(seeds), extend_to=globe))
    shapes = shapely.segmentize(shapely.intersection(tiles, globe), 0.07)
    features = [
        {"type": "Feature", "properties": {"name": number}, "geometry": each.__geo_interface__}
        for number, each in enumerate(shapes)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rain, index, districts, out = (
            Path(scratch, each) for each in ("pre.nc", "spi.nc", "d.json", "out.nc")
        )
        write_globe(rain)
        write_districts(districts)
        spi = command("spi", rain, "-o", index)[0]
        print(f"SPI: {spi:.1f} s")
        for name, line in (("zonal-means", [rain]), ("class-areas", [index, "--variable=spi_3"])):
            seconds, peak = command(name, *line, "--regions", districts, "-o", out)
            print(f"{name}: {seconds:.1f} s, {seconds / spi:.1f} times the SPI's, {peak:.2f} GB")
