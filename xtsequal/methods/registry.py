"""The tests that `compare` and `pairwise` know by name."""

from xtsequal.methods.base import Comparison
from xtsequal.methods.dbar import Dbar
from xtsequal.methods.lund_c import LundC
from xtsequal.methods.robust import Robust

_TESTS: tuple[type[Comparison], ...] = (
    Robust,
    LundC,
    Dbar,
)
TESTS = {test.name: test for test in _TESTS}
