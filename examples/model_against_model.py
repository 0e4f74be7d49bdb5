# %% [markdown]
# # Model against model, on a grid
#
# One climate model ran two emission scenarios over North America: A1B, in which emissions stay
# high, and E1, in which they are cut. The means part ways. Does the year-to-year variability?

# %%
from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xtsequal


def scenario(name):
    data = xr.load_dataset(Path(iris_sample_data.path) / f"{name}_north_america.nc")
    return data.air_temperature.sel(time=slice("2000", "2099")).reset_coords(drop=True)


a1b, e1 = scenario("A1B"), scenario("E1")

# %% [markdown]
# ## Cell by cell
#
# The tests assume stationary series, so the warming is removed as a straight line. With 1,813
# tests, some small p-values come by chance: `fdr` allows for that.

# %%
result = xtsequal.compare(a1b, e1, detrend=True)
adjusted = result.pvalue.tseq.fdr()
print(
    f"Annual temperature in scenarios A1B and E1, 2000-2099, detrended, in {adjusted.size:,} cells:"
)
print(f"  {(result.pvalue < 0.05).mean():.1%} differ at the 5% level; chance alone gives 5%.")
print(f"  {int((adjusted < 0.05).sum())} still differ once the number of tests is allowed for.")

# %% [markdown]
# ## All pairs of cells
#
# Within one scenario, which places vary alike?

# %%
cells = a1b.stack(cell=["latitude", "longitude"])
pairs = cells.tseq.pairwise("cell", detrend=True)
distinct = pairs.pvalue.tseq.fdr().values[np.triu_indices(cells.sizes["cell"], 1)]
print(f"All {distinct.size:,} pairs of cells within A1B:")
print(
    f"  {(distinct < 0.05).mean():.0%} of the pairs differ, again allowing for the number of tests."
)


# %%
kansas = {"latitude": 38.75, "longitude": 262.5}
maps = {
    "A1B against E1, cell by cell": result.pvalue,
    "Every cell of A1B against Kansas (+)": pairs.pvalue.sel(cell=tuple(kansas.values())).unstack(),
}
figure, axes = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained", sharey=True)
for ax, (title, pvalue) in zip(axes, maps.items(), strict=True):
    image = pvalue.plot(
        ax=ax,
        levels=[0, 0.001, 0.01, 0.05, 0.1, 1],
        colors=["#7F2704", "#D55E00", "#FDBE85", "#DEEBF7", "#9ECAE1"],
        add_colorbar=False,
    )
    ax.set(title=title, xlabel="Longitude (°E)", ylabel="")
axes[0].set_ylabel("Latitude (°N)")
axes[1].plot(kansas["longitude"], kansas["latitude"], "k+", markersize=10)
figure.colorbar(image, ax=axes, label="p-value", format="{x:g}")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/model_against_model.png", dpi=110)
print("The maps are in figures/model_against_model.png.")
