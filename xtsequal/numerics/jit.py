"""The one way in which loops are compiled."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from xtsequal.numerics import lanes

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


class _Kernel:
    """Stands in for a numba function until its first use, since numba is slow to import."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        self._function, self._inline = function, inline
        functools.update_wrapper(self, function)

    def __call__(self, *args: Any) -> Any:
        return self._for_python(*args)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another: numba asks an unknown global for this attribute."""
        return self._for_kernels._numba_type_

    @functools.cached_property
    def _for_python(self) -> Any:
        # numba renews its cache when a kernel's own file changes, but not when the file of a
        # kernel that it calls does. The cache is named after the function, so name it after all.
        files = sorted(filter(Path.is_file, map(Path, self._files())))
        digest = zlib.crc32(b"".join(file.read_bytes() for file in files))
        self._function.__qualname__ = f"{self._function.__name__}_{digest:x}"
        try:
            return self._jit(cache=True)
        except RuntimeError:  # no cache directory is writable
            return self._jit()

    @functools.cached_property
    def _for_kernels(self) -> Any:
        return self._jit(no_cpython_wrapper=True, forceinline=self._inline)

    def _jit(self, **options: bool) -> Any:
        import numba

        lanes.teach_numba()
        return numba.njit(**_OPTIONS, **options)(self._function)

    def _files(self) -> set[str]:
        code, namespace = self._function.__code__, self._function.__globals__
        called = [namespace.get(name) for name in code.co_names]
        theirs = (kernel._files() for kernel in called if isinstance(kernel, _Kernel))
        return {code.co_filename, lanes.__file__, __file__}.union(*theirs)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call: serial, without the GIL, cached on disk."""
    return cast(Function, _Kernel(function, inline=False))


def inlined(function: Function) -> Function:
    """Make a kernel that is copied into its callers, for short steps that run once per pair."""
    return cast(Function, _Kernel(function, inline=True))
