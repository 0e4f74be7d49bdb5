import argparse
import sys
import warnings

import xtsequal
from validation import papers, size_and_power

parser = argparse.ArgumentParser(description="Print the validation tables as Markdown.")
parser.add_argument("--runs", type=int, default=2000, help="replications per cell")
runs = parser.parse_args().runs
# The tables include cases that the package warns about, such as ARMA fits to 50 points.
warnings.simplefilter("ignore", xtsequal.DataWarning)
size_and_power.report(2 * runs)
print()
sys.exit(0 if papers.report(runs) else 1)
