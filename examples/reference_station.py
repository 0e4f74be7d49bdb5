# %% [markdown]
# # Find a reference station
#
# Which station could stand in for another, because it varies in the same way?
#
#     python examples/reference_station.py [FILE] [--station NAME]
#
# FILE is a NetCDF file, or a CSV file with dates in its first column and one column per station.
# Without one, grid cells of a climate model over the central United States play the stations.

# %%
import argparse
import sys
from pathlib import Path

import iris_sample_data
import matplotlib.pyplot as plt
from station_files import read_csv, read_netcdf

import xtsequal

parser = argparse.ArgumentParser(description="Find the stations that vary most like a given one.")
parser.add_argument("file", nargs="?", type=Path, help="NetCDF (.nc) or CSV")
parser.add_argument("--station", help="the station to match; by default the most complete")
parser.add_argument("--variable", help="NetCDF: which variable")
parser.add_argument("--encoding", help="CSV: the encoding, if not UTF-8 or UTF-16")
parser.add_argument("--date-format", help="CSV: the form of the dates, if not ISO")
parser.add_argument("--missing", action="append", default=[], help="CSV: a marker of gaps")
if "ipykernel" in sys.modules:
    arguments = parser.parse_args([])  # in a notebook, list the arguments here
else:
    arguments = parser.parse_args()
    sys.stdout.reconfigure(errors="replace")  # a console may not know every letter of a name


def load():
    if arguments.file is None:
        grid = read_netcdf(Path(iris_sample_data.path) / "A1B_north_america.nc")
        chosen = [
            f"{lat}, {lon:g}" for lat in (30, 35, 40, 45) for lon in (247.5, 255, 262.5, 270, 277.5)
        ]
        return grid.sel(time=slice("1860", "1999"), station=chosen)
    if arguments.file.suffix.lower() in (".nc", ".nc4", ".cdf"):
        return read_netcdf(arguments.file, arguments.variable)
    markers = [marker.lower() for marker in arguments.missing]
    return read_csv(arguments.file, arguments.encoding, arguments.date_format, markers)


# %% [markdown]
# `nearest` ranks the candidates by the distance between spectra. It takes the records as they
# are, with their gaps and their seasonal cycle.

# %%
try:
    stations = load()
    name = arguments.station or str(stations.count("time").idxmax().item())
    if name not in stations.station:
        raise ValueError(f"there is no station {name!r}; some are {stations.station.values[:5]}")
    found = xtsequal.nearest(
        stations, "station", min(3, stations.sizes["station"] - 1), detrend=True
    )
    found = found.sel(station=name).dropna("neighbor_rank")
    if found.distance.size == 0:
        raise ValueError(f"station {name!r}, or every other, is too short or does not vary")
except (OSError, TypeError, ValueError) as error:
    sys.exit(f"{arguments.file}: {error}")

# %% [markdown]
# A distance says how much two stations differ, and a test whether that could be chance.

# %%
target, candidates = stations.sel(station=name), stations.sel(station=found.neighbor.values)
pvalues = candidates.tseq.compare(target, detrend=True).pvalue.values
print(f"Of {stations.sizes['station']} stations, these vary most like {name}:")
for neighbor, distance, pvalue in zip(
    found.neighbor.values, found.distance.values, pvalues, strict=True
):
    print(f"  {neighbor}: spectra about {distance:.0%} apart, p-value {pvalue:.3f}")

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
# Unlike the distance, a periodogram needs its gaps filled, which flattens it a little.
target.tseq.plot.spectra(candidates.isel(station=0), detrend=True, max_missing=0.9, ax=left)
stations.tseq.plot.dendrogram("station", detrend=True, ax=right)
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/reference_station.png", dpi=110)
print("The spectra and the network's tree are in figures/reference_station.png.")
