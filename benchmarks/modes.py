"""Ten EOFs of 1,488 months × 20,000 cells, beside eofs and xeofs."""

import warnings

import numpy as np
import xeofs
from eofs.standard import Eof
from inputs import rain
from measuring import best_time

import xdrought as xd

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    field = rain(100, 200).astype(float)
    weights = np.sqrt(np.cos(np.radians(field["lat"].values)))[:, None]
    rivals = {
        "xdrought": lambda: xd.eof(field, modes=10).variance_ratio,
        "eofs": lambda: Eof(field.values, weights=weights).varianceFraction(10),
        "xeofs": lambda: (
            xeofs.single.EOF(10, use_coslat=True, random_state=0)
            .fit(field, "time")
            .explained_variance_ratio()
        ),
    }
    results = {name: best_time(function, repeats=2) for name, function in rivals.items()}
    for name, (seconds, ratios) in results.items():
        error = np.abs(np.asarray(ratios) / results["eofs"][1] - 1).max()
        print(
            f"{name}: {seconds:.2f} s, {seconds / results['xdrought'][0]:.1f} times ours; "
            f"variances off those of the full SVD by {error:.0e}"
        )
