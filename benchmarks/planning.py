"""The time of a plan, and of an estimate that is corrected for errors in the lists.

Run ``python -m benchmarks.planning``. R has no counterpart of either.
"""

import warnings

import pycrr
from benchmarks.common import print_table, seconds, time_python
from pycrr.errors import PycrrWarning

UK = pycrr.datasets.load("uk-trafficking")
THREE = [0.2, 0.3, 0.15]


def _corrected() -> pycrr.Estimate:
    return pycrr.loglinear(UK.with_errors(missed_links="12/400", false_links=0.01))


TASKS = {
    "10,000 studies of three lists": lambda: pycrr.plan(2000, THREE),
    "The same, small enough to have empty counts": lambda: pycrr.plan(60, THREE, odds_ratio=2),
    "The first, with the coverage for a precision": lambda: pycrr.plan(2000, THREE, precision=0.04),
    "10,000 studies of eight lists": lambda: pycrr.plan(2000, [0.2] * 8),
    "A corrected size from five lists": lambda: _corrected().size,
    "The same, with its interval": lambda: _corrected().conf_int(),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", PycrrWarning)
    print_table(["Task", "CPU time"], ([x, seconds(time_python(f))] for x, f in TASKS.items()))
