"""Start-up, growth with the size of the input, jobs larger than memory, and a cluster."""

import statistics
import tempfile
from functools import partial

import dask
from distributed import Client, LocalCluster

from benchmarks.data import grids, monthly
from benchmarks.large import lazy_stations
from benchmarks.measure import GIB, Row, in_new_process, ratio, seconds, side_by_side, task_count


def startup(shrink):
    """Fresh processes; the first has an empty compile cache."""
    with tempfile.TemporaryDirectory() as cache:
        first, *later = (
            in_new_process("benchmarks.startup", NUMBA_CACHE_DIR=cache)[0]
            for _ in range(6 if shrink == 1 else 2)
        )
    for name, value, most in (
        ("`import xtsequal`, after xarray", statistics.median(run["import"] for run in later), 0.3),
        ("first `compare` ever", first["first"], 15),
        ("first `compare` of a later process", statistics.median(run["first"] for run in later), 2),
    ):
        yield Row(name, value, "", f"under {most} s", value < most)


def growth(shrink):
    """Ten times the input."""

    def pairs(count, steps=600):
        return partial(monthly(steps, station=count // shrink).tseq.pairwise, "station")

    def grid(lat, steps=600):
        x, y = grids(lat, 360 // shrink, steps)
        return partial(x.tseq.compare, y)

    yield ratio(
        "`pairwise`, 1,000 stations, 6,000 steps",
        pairs(1000, 6000),
        "600 steps",
        pairs(1000),
        12,
        3,
    )
    yield ratio("`compare`, 6,480 cells, 6,000 steps", grid(18, 6000), "600 steps", grid(18), 12)
    yield ratio("`pairwise`, 6,000 stations", pairs(6000), "600 stations", pairs(600), 110, 3)
    yield ratio(
        "`compare`, 64,800 cells",
        grid(180 // shrink),
        "6,480 cells",
        grid(max(18 // shrink, 1)),
        11,
    )


def large(shrink):
    """Large jobs, each in its own process, whose whole memory counts."""
    with tempfile.TemporaryDirectory() as folder:
        in_new_process("benchmarks.large", "store_daily", shrink, folder)
        for name, job, most in (
            ("`nearest(k=5)`, 50,000 stations in memory", "nearest", 2),
            ("lazy `pairwise`, 10,000 stations, to zarr", "to_zarr", 3),
            ("lazy `(pvalue < 0.05).sum()`, 30,000 stations", "count", 3),
            ("lazy `compare`, two 8 GiB daily grids in yearly chunks", "compare_daily", 4),
        ):
            found, memory = in_new_process("benchmarks.large", job, shrink, folder)
            yield Row(
                name,
                found["seconds"],
                "",
                f"under {most} GiB",
                memory < most * GIB,
                memory,
                found["tasks"],
            )
        found, memory = in_new_process("benchmarks.large", "build", shrink, folder)
        name, elapsed = "building lazy `pairwise`, 100,000 stations", found["seconds"]
        yield Row(name, elapsed, "", "under 5 s", elapsed < 5, memory, found["tasks"])


def cluster(shrink):
    """The cost model, calibrated on one thread in memory, against a cluster of worker processes."""
    few, (x, y) = monthly(station=1000 // shrink), grids(18, 360 // shrink)
    with dask.config.set(num_workers=1):
        pair, cell, _ = side_by_side(
            partial(few.tseq.pairwise, "station"), partial(x.tseq.compare, y), 3
        )
    pair_cost, value_cost = pair / (few.sizes["station"] ** 2 / 2), cell / (2 * x.size)
    yield Row(
        "one thread", pair, f"{1e6 * pair_cost:.2f} µs a pair, {1e9 * value_cost:.0f} ns a value"
    )

    def predicted(count, workers):
        return (pair_cost * count**2 / 2 + value_cost * count * 600) / workers

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    for workers, count in ((1, 4000), (2, 4000), (2, 8000)):
        with LocalCluster(n_workers=workers, **options) as local, Client(local):
            for size in (600, count // shrink):  # the first warms the workers up
                total = (
                    lazy_stations(size).chunk(station=size // 8).tseq.pairwise("station").pvalue
                    < 0.05
                ).sum()
                elapsed = seconds(total.compute)
        figure = f"{elapsed / predicted(size, workers):.2f} x the model"
        yield Row(
            f"{size:,} stations on {workers} worker(s)", elapsed, figure, tasks=task_count(total)
        )
    yield Row("100,000 stations on 64 workers", predicted(100_000, 64), "predicted, not measured")
