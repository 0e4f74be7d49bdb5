"""The all-pairs driver: summarise each block of series once, then compare blocks two by two."""

import functools
import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xtsequal.engine.inputs import Input
from xtsequal.engine.memory import check_fits, reuse_freed_memory
from xtsequal.engine.plan import Plan, Summaries, cell_numbers
from xtsequal.engine.results import allocate, bytes_per_cell
from xtsequal.engine.tiles import (
    Tile,
    cut,
    even_cut,
    fit,
    serial_map,
    slices,
    thread_count,
    threaded_map,
    tiles,
)
from xtsequal.numerics.arrays import Ints, Results
from xtsequal.numerics.status import Status

# A tile pairs many rows with a strip of columns whose summaries stay in the processor's cache.
_TILE_PAIRS, _STRIP_FLOATS = 2**15, 2**16
_BLOCK_FLOATS = 2**24
_EAGER_BLOCK = 512
# A lazy block of 2048 by 2048 results takes about 130 MB.
_LAZY_BLOCK, _MOST_BLOCKS = 2048, 64

Blocks = list[tuple[slice, Summaries]]


@dataclass(frozen=True)
class Network:
    """The series to be paired, as two bare arrays (*other cells, series, variable, time)."""

    plan: Plan
    arrays: tuple[Any, Any]
    dims: tuple[Hashable, ...]  # of the result: the other cells, the rows and the columns
    shape: tuple[int, ...]
    is_own: bool  # whether the series are paired with themselves
    is_lazy: bool

    @classmethod
    def of(
        cls, plan: Plan, x: Input, y: Input, rows: Hashable, columns: Hashable, is_own: bool
    ) -> "Network":
        """Lay out `x` along its dim `rows` and `y` along `columns`."""
        sizes = {**x.cells, **y.cells}
        others = [dim for dim in sizes if dim not in (rows, columns)]
        first = x.array([*others, rows])
        second = first if is_own else y.array([*others, columns])
        dims = (*others, rows, columns)
        shape = tuple(sizes[dim] for dim in dims)
        return cls(plan, (first, second), dims, shape, is_own, x.is_lazy or y.is_lazy)

    def for_each_group(
        self, work: Callable[[Tile, Blocks, Blocks, Callable[..., Any]], None]
    ) -> None:
        """In memory: call `work` for each tile of the other cells, with its summarised blocks.

        Threads take whole tiles if there are many, and otherwise are passed on to `work`.
        """
        longest = max(self.shape[-2:])
        most = min(_EAGER_BLOCK, _BLOCK_FLOATS // self.plan.footprint, max(32, longest // 6))
        groups = tiles(self.shape[:-2], fit(self.shape[:-2], _EAGER_BLOCK // longest))
        many = len(groups) > 1 and len(groups) >= 4 * thread_count()
        outer, inner = (threaded_map, serial_map) if many else (serial_map, threaded_map)

        def summarize(side: int, group: Tile) -> Blocks:
            array, size = self.arrays[side], self.shape[side - 2]
            parts = slices(size, even_cut(size, size if many else most))
            return inner(lambda s: (s, self.plan.summarize(side, cut(array, (*group, s)))), parts)

        def run(group: Tile) -> None:
            rows = summarize(0, group)
            work(group, rows, rows if self.is_own else summarize(1, group), inner)

        outer(run, groups)

    def summary_tasks(self) -> "SummaryTasks":
        """Lazily: choose the blocks, and make the one task that summarises each."""
        from xtsequal.engine import graphs

        footprint = self.plan.footprint
        sides = []
        for array, size in zip(self.arrays, self.shape[-2:], strict=True):
            chunk = graphs.largest_chunks([array], array.shape[:-2])[-1]
            wanted = max(256, math.ceil(size / 6)) if chunk == size else chunk
            wanted = max(wanted, math.ceil(size / _MOST_BLOCKS))
            most = min(_LAZY_BLOCK, _BLOCK_FLOATS // footprint)
            sides.append(min(wanted, size) if wanted <= most else even_cut(size, most))
        room = min(_LAZY_BLOCK**2 // math.prod(sides), _BLOCK_FLOATS // footprint // max(sides))
        others = fit(graphs.largest_chunks(self.arrays, self.shape[:-2]), room)

        tasks, sources, names = {}, [], []
        for side in range(1 if self.is_own else 2):
            sources.append(source := graphs.gather(self.arrays[side], (*others, sides[side])))
            label = f"summarize-{self.plan.method.name}"
            names.append(name := graphs.task_name(label, self.plan, side, source))
            job = functools.partial(self.plan.summarize, side)
            for index in np.ndindex(source.numblocks[:-2]):
                tasks[(name, *index)] = (job, graphs.chunk_key(source, index))
        return SummaryTasks(
            tasks, sources, names, graphs.uniform_chunks(self.shape, (*others, *sides))
        )


@dataclass(frozen=True)
class SummaryTasks:
    """The part of a dask graph that summarises the blocks of a network."""

    tasks: dict[tuple[Any, ...], Any]
    sources: list[Any]
    names: list[str]
    chunks: tuple[tuple[int, ...], ...]  # of the matrix

    def key(self, side: int, index: tuple[int, ...]) -> tuple[Any, ...]:
        """Return the key of a block's summaries. `side` is 0 for rows and -1 for columns."""
        counts = self.sources[side].numblocks[:-2]
        return (self.names[side], *(k if n > 1 else 0 for k, n in zip(index, counts, strict=True)))


def map_pairs(network: Network) -> dict[str, Any]:
    """Compare every row with every column."""
    return _lazy_matrix(network) if network.is_lazy else _matrix(network)


def _matrix(network: Network) -> Results:
    plan, shape = network.plan, network.shape
    summaries = 8 * plan.method.summary_size(plan.setting) * sum(shape[-2 + network.is_own :])
    check_fits(
        math.prod(shape) * bytes_per_cell(plan.outputs) + summaries,
        f"Chunk the input with .chunk({{{network.dims[-2]!r}: 2000}}), then reduce the lazy "
        "result or write it to zarr.",
    )
    results = allocate(plan.outputs, shape)
    mirrored = network.is_own and plan.method.is_symmetric

    def work(group: Tile, rows: Blocks, columns: Blocks, mapper: Callable[..., Any]) -> None:
        def fill(pair: tuple[int, int]) -> None:
            (down, x), (across, y) = rows[pair[0]], columns[pair[1]]
            for name, values in compare_blocks(plan, x is y, x, y).items():
                results[name][(*group, down, across)] = values
                if mirrored and x is not y:
                    results[name][(*group, across, down)] = values.swapaxes(-1, -2)

        pairs = [(a, b) for a, b in np.ndindex(len(rows), len(columns)) if a <= b or not mirrored]
        mapper(fill, sorted(pairs, key=lambda pair: pair[0] == pair[1]))  # half-size jobs last

    network.for_each_group(work)
    return results


def _lazy_matrix(network: Network) -> dict[str, Any]:
    from xtsequal.engine import graphs

    plan, blocks = network.plan, network.summary_tasks()
    mirrored = network.is_own and plan.method.is_symmetric
    name = graphs.task_name(f"pairwise-{plan.method.name}", blocks.names)
    job, tasks = functools.partial(compare_blocks, plan), dict(blocks.tasks)
    for *group, a, b in np.ndindex(*map(len, blocks.chunks)):
        if a <= b or not mirrored:
            keys = blocks.key(0, (*group, a)), blocks.key(-1, (*group, b))
            tasks[(name, *group, a, b)] = (job, network.is_own and a == b, *keys)

    def locate(index: tuple[int, ...]) -> tuple[tuple[int, ...], bool]:
        *group, a, b = index
        return ((*group, b, a), True) if mirrored and a > b else (index, False)

    return graphs.result_arrays(name, tasks, blocks.sources, blocks.chunks, plan.outputs, locate)


def compare_blocks(plan: Plan, on_diagonal: bool, x: Summaries, y: Summaries) -> Results:
    """Compare each series of block `x` with each of `y`, giving (*other cells, x, y)."""
    others = np.broadcast_shapes(x.shape[:-1], y.shape[:-1])
    rows, columns = _series_numbers(x, others), _series_numbers(y, others)
    shape = (len(rows), rows.shape[1], columns.shape[1])
    results = allocate(plan.outputs, shape)
    reuse_freed_memory()
    triangle = on_diagonal and plan.method.is_symmetric
    strip = even_cut(shape[2], max(8, _STRIP_FLOATS // plan.method.summary_size(plan.setting)))
    for tile in tiles(shape, (*fit(shape[:2], _TILE_PAIRS // strip), strip)):
        group, down, across = tile
        i, j = np.broadcast_arrays(rows[group, down, None], columns[group, None, across])
        if triangle:
            upper = i <= j
            for name, values in plan.compare(x, y, i[upper], j[upper]).items():
                results[name][tile][upper] = values
                results[name].swapaxes(1, 2)[tile][upper] = values
        else:
            for name, values in plan.compare(x, y, i.flatten(), j.flatten()).items():
                results[name][tile] = values.reshape(i.shape)
    if on_diagonal:
        _set_diagonal(results, x)
    return {name: values.reshape(*others, *shape[1:]) for name, values in results.items()}


def _series_numbers(block: Summaries, others: tuple[int, ...]) -> Ints:
    size = block.shape[-1]
    return np.broadcast_to(cell_numbers(block.shape), (*others, size)).reshape(-1, size)


def _set_diagonal(results: Results, x: Summaries) -> None:
    """Make each usable series equal to itself, whatever noise an estimator has there."""
    diagonal = {name: np.einsum("gii->gi", values) for name, values in results.items()}
    status = diagonal.pop("status")
    status[(status == Status.SINGULAR) & (x.status.reshape(status.shape) == Status.OK)] = Status.OK
    for name, values in diagonal.items():
        if not name.startswith("df"):
            values[status == Status.OK] = 1.0 if name == "pvalue" else 0.0
