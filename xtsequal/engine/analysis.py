"""Running an analysis of gap-free records on labelled data: one series, or two paired by date."""

import functools
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xarray as xr

from xtsequal.engine.cells import map_cells
from xtsequal.engine.inputs import Data, Input, read, series_variables
from xtsequal.engine.labels import align, refuse_clash
from xtsequal.engine.plan import require_length
from xtsequal.engine.preprocessing import Preparer, Preprocessing
from xtsequal.engine.results import (
    STATUS,
    Output,
    allocate,
    assemble,
    blank_faulty,
    options_of,
    report,
)
from xtsequal.engine.steps import Unit
from xtsequal.engine.timeaxis import TimeAxis, shared_dates
from xtsequal.methods.options import listed
from xtsequal.numerics.arrays import Array, Results
from xtsequal.numerics.records import Records
from xtsequal.numerics.status import Status

Result = TypeVar("Result", xr.DataArray, xr.Dataset)


class Analysis(NamedTuple):
    """What a verb computes for each cell."""

    name: str
    #: Takes records of one length, and returns one row of each output per record.
    function: Callable[[Records], Results]
    outputs: Mapping[str, Output]
    min_length: int
    attrs: Mapping[str, object] = {}
    coords: Mapping[str, Any] = {}  # along the outputs' own dims


@dataclass(frozen=True)
class Subject:
    """The series in each cell, or the pair of series as two variables on their common dates."""

    inputs: tuple[Input, ...]
    axes: tuple[TimeAxis, ...]
    steps: int

    @classmethod
    def of(cls, data: xr.DataArray, dim: Hashable, other: xr.DataArray | None = None) -> "Subject":
        """Read one input, or two that are to be paired by date."""
        x = read(data, dim)
        if other is None:
            return cls((x,), (x.axis,), x.axis.size)
        x, y = align(x, read(other, dim))
        first, second, offset = shared_dates(x.axis, y.axis)
        if offset is None:
            raise ValueError(
                f"The calendars {first.calendar!r} and {second.calendar!r} cannot be paired by "
                "date at this step. Convert one with convert_calendar."
            )
        start, end = max(0, offset), min(first.size, offset + second.size)
        if end <= start:
            raise ValueError(
                "The two inputs share no dates, and this verb pairs them by date. To pair them "
                "by position, drop their time coordinates."
            )
        first = replace(first, slots=first.slots - start)
        second = replace(second, slots=second.slots + offset - start)
        return cls((x, y), (first, second), end - start)

    def step(self, unit: Unit | None = None) -> tuple[float, str]:
        """Return the size of a time step in `unit`, by default the axis's own, and that unit."""
        return self.axes[0].step.in_unit(unit, self.axes[0].calendar)

    @property
    def units(self) -> str | None:
        """The units of the values."""
        return self.inputs[0].units[0]

    @property
    def product_units(self) -> str | None:
        """The units of a variance or covariance."""
        first, second = self.inputs[0].units[0], self.inputs[-1].units[0]
        if not (first and second):
            return None
        return f"({first})^2" if first == second else f"({first}) ({second})"

    def analyse(self, analysis: Analysis, options: Preprocessing) -> xr.Dataset:
        """Run `analysis` on every cell. Its own dims take the place of time."""
        require_length(self.steps, analysis.min_length, analysis.name)
        options = options.resolve(replace(self.axes[0], slots=np.arange(self.steps)))
        prepare = replace(
            Preparer.on(options, *self.axes, size=self.steps), min_length=analysis.min_length
        )
        outputs = {**analysis.outputs, **STATUS}
        job = functools.partial(_analyse_tile, prepare, analysis.function, outputs)
        footprint = 2 * len(self.inputs) * self.steps
        arrays, dims = map_cells(job, self.inputs, outputs, analysis.name, footprint)
        report(arrays["status"])

        source = self.inputs[0]
        for name in analysis.coords:
            refuse_clash(name, source)
        result = assemble(arrays, outputs, dims, source, {**analysis.attrs, **options_of(options)})
        own = dict.fromkeys(dim for output in outputs.values() for dim in output.dims)
        order = (*dims[: source.time_place], *own, *dims[source.time_place :])
        return result.assign_coords(analysis.coords).transpose(*order)


def _analyse_tile(
    prepare: Preparer,
    function: Callable[[Records], Results],
    outputs: Mapping[str, Output],
    *blocks: Array,
) -> Results:
    records, status = prepare(*blocks)
    results = {**allocate(outputs, [len(status)]), "status": status}
    usable = np.flatnonzero(status == Status.OK)
    for rows, group in (
        records if len(usable) == len(status) else records.select(usable)
    ).by_length():
        found = function(group)
        if len(rows) == len(status):
            results.update(found)
        else:
            for name, values in found.items():
                results[name][usable[rows]] = values
    blank_faulty(results)
    return results


def each_variable(
    verb: Callable[..., Result], data: Data, dim: Hashable, other: Data | None = None
) -> Result | xr.Dataset:
    """Apply a verb for DataArrays to each series of a Dataset, or directly to a DataArray.

    Array results become the variables of a Dataset; Dataset results gain a ``variable`` dim.
    """
    inputs = [data] if other is None else [data, other]
    found = [[v.name for v in series_variables(x, dim)] for x in inputs]
    named = [names for x, names in zip(inputs, found, strict=True) if isinstance(x, xr.Dataset)]
    if not named:
        return verb(*inputs)
    if set(named[0]) != set(named[-1]):
        raise ValueError(
            f"The two inputs have different variables: {listed(named[0])} against "
            f"{listed(named[-1])}. Select or rename them so that both inputs have the same."
        )
    results: dict[Hashable, Any] = {
        name: verb(*(x[name] if isinstance(x, xr.Dataset) else x for x in inputs))
        for name in named[0]
    }
    if isinstance(results[named[0][0]], xr.DataArray):
        return xr.Dataset({name: _own_status(array, name) for name, array in results.items()})
    labels = xr.DataArray(list(results), dims="variable", name="variable")
    return xr.concat(
        results.values(),
        labels,
        coords="minimal",
        compat="override",
        join="exact",
        combine_attrs="drop_conflicts",
    )


def _own_status(array: xr.DataArray, name: Hashable) -> xr.DataArray:
    is_ours = "status" in array.coords and "flag_meanings" in array["status"].attrs
    return array.rename(status=f"{name}_status") if is_ours else array
