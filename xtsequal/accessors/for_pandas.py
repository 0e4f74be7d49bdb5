"""``.tseq`` on Series and DataFrame."""

import inspect
from collections.abc import Callable
from typing import Any

import pandas as pd

from xtsequal.accessors.tables import from_xarray, to_xarray
from xtsequal.accessors.verbs import Verbs


@pd.api.extensions.register_series_accessor("tseq")
@pd.api.extensions.register_dataframe_accessor("tseq")
class PandasAccessor(Verbs):
    """``.tseq`` on a Series or DataFrame: each method is the function of the same name.

    The index is time. A DataFrame's columns are stations, so `over` can be left out; with
    ``components="columns"`` they are the variables of one series. Results are pandas objects.
    """

    def _call(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        table = self._data
        parameters = inspect.signature(function).parameters
        # A function without a time dim takes a table of results, whose rows are stations.
        rows = kwargs.get("dim", "time") if "dim" in parameters else "rows"
        own_name = table.columns.name if isinstance(table, pd.DataFrame) else None
        aliases = [name for name in (own_name, "station", "columns") if name not in (None, rows)]
        columns = "columns" if kwargs.get("components") == "columns" else aliases[0]
        if "over" in parameters:
            if isinstance(table, pd.Series) or kwargs.get("components") is not None:
                raise TypeError(
                    f"{function.__name__} needs a DataFrame with one station per column. For "
                    "several variables per station, use an xarray Dataset."
                )
            if args and isinstance(args[0], str) and args[0] in aliases:
                args = args[1:]
            elif (over := kwargs.pop("over", columns)) not in aliases:
                raise ValueError(f"over={over!r} does not name the columns. Leave it out.")
            args = (columns, *args)

        def convert(value: Any) -> Any:
            is_table = isinstance(value, pd.Series | pd.DataFrame)
            return to_xarray(value, rows, columns) if is_table else value

        if "other" in kwargs:
            kwargs["other"] = convert(kwargs["other"])
        elif args and list(parameters)[1] == "other":
            args = (convert(args[0]), *args[1:])
        result = function(convert(table), *args, **kwargs)
        return from_xarray(result, table, rows, columns)
