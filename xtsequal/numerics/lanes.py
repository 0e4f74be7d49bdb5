"""Arithmetic on a short run of floats at once, held in the processor's vector registers.

A compiler vectorises only an innermost loop, so a sum over a few rows must pass through memory
once per row. With lanes the sum stays in registers. Inside a kernel, lanes behave as the small
arrays that the functions here return: they add, subtract and multiply, also with floats.
"""

import functools
import math
import operator
import threading
from typing import Any

import numpy as np

from xtsequal.numerics.arrays import Floats

LANES = 16
_CACHE_LINE = 8  # floats
_TEACHING = threading.Lock()


def zero() -> Floats:
    """Return lanes of zeros."""
    return np.zeros(LANES)


def load(array: Floats, index: tuple[int, ...]) -> Floats:
    """Return the lanes of a C-ordered array that start at `index` and run along its last axis."""
    return array[index[:-1]][index[-1] : index[-1] + LANES].copy()


def store(array: Floats, index: tuple[int, ...], lanes: Floats) -> None:
    """Write `lanes` to where `load` reads them."""
    array[index[:-1]][index[-1] : index[-1] + LANES] = lanes


def total(lanes: Floats) -> float:
    """Return the sum of the lanes."""
    return lanes.sum()


def padded(count: int) -> int:
    """Round up to a whole number of lanes."""
    return -(-count // LANES) * LANES


def empty(*shape: int) -> Floats:
    """Return an array that starts on a cache line, so that no lanes straddle two."""
    buffer = np.empty(math.prod(shape) + _CACHE_LINE)
    start = -buffer.ctypes.data // 8 % _CACHE_LINE
    return buffer[start : start + math.prod(shape)].reshape(shape)


def teach_numba() -> None:
    """Make numba compile the functions above to LLVM vector instructions, on any processor."""
    with _TEACHING:  # two threads may reach their first kernel together
        _register()


@functools.cache
def _register() -> None:
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils
    from numba.extending import lower_builtin, models, register_model, type_callable

    class LanesType(types.Type):
        pass

    lanes, vector = LanesType("lanes"), ir.VectorType(ir.DoubleType(), LANES)
    register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, vector))

    def pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, args[0])
        index = cgutils.unpack_tuple(builder, args[1])
        first = cgutils.get_item_pointer(context, builder, signature.args[0], array, index)
        return builder.bitcast(first, vector.as_pointer())

    def shuffled(builder: Any, value: Any, order: list[int]) -> Any:
        return builder.shuffle_vector(value, value, ir.VectorType(ir.IntType(32), LANES)(order))

    def is_run(array: Any, index: Any) -> bool:
        return (array.dtype, array.layout, array.ndim) == (types.float64, "C", len(index))

    type_callable(zero)(lambda _: lambda: lanes)
    type_callable(total)(lambda _: lambda value: types.float64)
    type_callable(load)(lambda _: lambda array, index: lanes if is_run(array, index) else None)
    type_callable(store)(
        lambda _: lambda array, index, value: types.none if is_run(array, index) else None
    )
    lower_builtin(zero)(lambda *_: vector([0.0] * LANES))

    @lower_builtin(load, types.Array, types.BaseTuple)
    def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(pointer(context, builder, signature, args), align=8)

    @lower_builtin(store, types.Array, types.BaseTuple, lanes)
    def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    @lower_builtin(total, lanes)
    def _total(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value, half = args[0], LANES
        while half := half // 2:
            value = builder.fadd(value, shuffled(builder, value, [k ^ half for k in range(LANES)]))
        return builder.extract_element(value, ir.IntType(32)(0))

    def arithmetic(instruction: str, context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            return shuffled(builder, first, [0] * LANES)

        return getattr(builder, instruction)(*(a if a.type == vector else spread(a) for a in args))

    operands = [(lanes, lanes), (types.float64, lanes), (lanes, types.float64)]
    for name in ("add", "sub", "mul"):
        for function in (getattr(operator, name), getattr(operator, f"i{name}")):
            type_callable(function)(lambda _: lambda a, b: lanes if (a, b) in operands else None)
            for pair in operands:
                lower_builtin(function, *pair)(functools.partial(arithmetic, f"f{name}"))
