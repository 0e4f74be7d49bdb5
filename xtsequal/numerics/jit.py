"""The one way in which loops are compiled."""

import functools
from collections.abc import Callable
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

        try:
            return numba.njit(cache=True, **_OPTIONS)(self._function)
        except RuntimeError:  # no cache directory is writable
            return numba.njit(**_OPTIONS)(self._function)

    @property
    def _numba_type_(self) -> Any:
        """Let one kernel call another: numba asks an unknown global for this attribute."""
        return self._compiled._numba_type_

    def __call__(self, *args: Any) -> Any:
        return self._compiled(*args)


def kernel(function: Function) -> Function:
    """Compile `function` at its first call: serial, without the GIL, cached on disk."""
    return cast(Function, _Kernel(function))
