"""``.tseq`` on DataArray and Dataset."""

import xarray as xr

from xtsequal.accessors.verbs import Verbs


@xr.register_dataarray_accessor("tseq")
@xr.register_dataset_accessor("tseq")
class XarrayAccessor(Verbs):
    """``.tseq`` on a DataArray or Dataset: each method is the function of the same name."""
