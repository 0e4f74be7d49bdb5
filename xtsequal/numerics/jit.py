"""The one way in which loops are compiled."""

import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise, but NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


class _Kernel:
    """Stands in for a numba function until its first use, since numba is slow to import."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        functools.update_wrapper(self, function)

    @functools.cached_property
    def _compiled(self) -> Any:
        import numba

        # numba renews its cache when a kernel's own file changes, but not when the file of a
        # kernel that it calls does. The cache is named after the function, so name it after all.
        sources = b"".join(
            Path(file).read_bytes() for file in sorted(self._files()) if Path(file).is_file()
        )
        self._function.__qualname__ = f"{self._function.__name__}_{zlib.crc32(sources):x}"
        try:
            return numba.njit(cache=True, **_OPTIONS)(self._function)
        except RuntimeError:  # no cache directory is writable
            return numba.njit(**_OPTIONS)(self._function)

    def _files(self) -> set[str]:
        code, namespace = self._function.__code__, self._function.__globals__
        called = [namespace.get(name) for name in code.co_names]
        return {code.co_filename}.union(*(k._files() for k in called if isinstance(k, _Kernel)))

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another: numba asks an unknown global for this attribute."""
        return self._compiled._numba_type_

    def __call__(self, *args: Any) -> Any:
        return self._compiled(*args)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call: serial, without the GIL, cached on disk."""
    return cast(Function, _Kernel(function))
