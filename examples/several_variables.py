# %% [markdown]
# # Several variables, with Lund's C and D-bar
#
# Two series can agree variable by variable, yet differ in how their variables move together.
# Here the variables are the annual temperatures of the west and the east of North America, and
# the two series are two runs of a climate model.

# %%
from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import xarray as xr

import xtsequal


def regions(scenario):
    data = xr.load_dataset(Path(iris_sample_data.path) / f"{scenario}_north_america.nc")
    belt = data.air_temperature.sel(time=slice("2000", "2099"), latitude=slice(35, 45))
    halves = {"west": slice(238, 255), "east": slice(270, 287)}
    means = {
        name: belt.sel(longitude=span).mean(["latitude", "longitude"], keep_attrs=True)
        for name, span in halves.items()
    }
    return xr.Dataset(means).reset_coords(drop=True)


a1b, e1 = regions("A1B"), regions("E1")

# %% [markdown]
# Both tests assume that the two series are independent of each other, so check that first.

# %%
print("p-values for independence:", a1b.tseq.independence(e1, detrend=True).pvalue.values.round(2))

# %% [markdown]
# A Dataset's variables form one series. For contrast, take a copy of E1 whose east is mixed with
# its west. It keeps about the same variances, so only the relation between the two changes.
# D-bar compares determinants of spectral matrices, and has less power than C.

# %%
anomalies = e1.tseq.anomalies(detrend=True)
mixed = (anomalies.east + 2 * anomalies.west).drop_attrs()
coupled = anomalies.assign(east=mixed * anomalies.east.std() / mixed.std())
for name, other in (("E1", e1), ("the mixed copy", coupled)):
    for method in (xtsequal.LundC(lags=2), xtsequal.Dbar(smooth=5)):
        result = a1b.tseq.compare(other, method, detrend=True)
        print(f"A1B against {name}, {method.name}: p-value {result.pvalue:.2g}")

# %%
figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", sharey=True)
for ax, (name, data) in zip(axes, (("A1B", a1b), ("The mixed copy of E1", coupled)), strict=True):
    data.east.tseq.plot.correlogram(data.west, lags=5, detrend=True, ax=ax).set_title(name)
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/several_variables.png", dpi=110)
