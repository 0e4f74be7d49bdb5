"""The list of verbs that every accessor offers, and how a function becomes a method."""

import functools
from collections.abc import Callable
from typing import Any

from xtsequal import api


def forward(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a method with the signature and docstring of `function`, less its first parameter."""

    @functools.wraps(function)
    def method(self: "Forwarder", *args: Any, **kwargs: Any) -> Any:
        return self._call(function, *args, **kwargs)

    return method


class Forwarder:
    """Holds an object, and a way to call a function on it."""

    def __init__(self, data: Any) -> None:
        self._data = data

    def _call(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        return function(self._data, *args, **kwargs)


class Verbs(Forwarder):
    """The verbs, as methods."""

    periodogram = forward(api.periodogram)
    anomalies = forward(api.anomalies)
    compare = forward(api.compare)
    pairwise = forward(api.pairwise)
