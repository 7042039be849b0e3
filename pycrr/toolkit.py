"""What programs built on pycrr need beyond its estimators.

docs/reference/architecture.md lists the names.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pycrr._files import FIXTURES as FIXTURES
    from pycrr._files import replacing as replacing
    from pycrr._text import label as label
    from pycrr._typing import Floats as Floats
    from pycrr.cli.estimating import add_analysis_arguments as add_analysis_arguments
    from pycrr.cli.estimating import load as load
    from pycrr.cli.estimating import reading_options as reading_options
    from pycrr.cli.estimating import request as request
    from pycrr.cli.output import collected_warnings as collected_warnings
    from pycrr.cli.output import print_json as print_json
    from pycrr.cli.output import run_command as run_command
    from pycrr.compat._designs import as_capture_regression as as_capture_regression
    from pycrr.compat._designs import as_count_regression as as_count_regression
    from pycrr.compat._native import as_r_model as as_r_model
    from pycrr.compat._native import as_rcapture_call as as_rcapture_call
    from pycrr.compat._native import as_regression as as_regression
    from pycrr.compat.rlist import RList as RList
    from pycrr.data.capture import NOT_RUNNING as NOT_RUNNING
    from pycrr.data.capture import all_patterns as all_patterns
    from pycrr.engines.chains.diagnostics import quantile_errors as quantile_errors
    from pycrr.engines.chains.diagnostics import rhat as rhat
    from pycrr.models.rasch.weights import Weights as Weights
    from pycrr.models.rasch.weights import loglinear_map as loglinear_map
    from pycrr.models.rasch.weights import natural_names as natural_names
    from pycrr.models.rasch.weights import pattern_design as pattern_design
    from pycrr.models.rasch.weights import weight_matrix as weight_matrix
    from pycrr.study.analysis import Analysis as Analysis
    from pycrr.study.analysis import data_of as data_of
    from pycrr.study.analysis import load_data as load_data
    from pycrr.study.analysis import log_linear_twin as log_linear_twin
    from pycrr.study.claims_file import CLAIMS_VERSION as CLAIMS_VERSION
    from pycrr.study.claims_file import RUN_OPTIONS as RUN_OPTIONS
    from pycrr.study.claims_file import SAMPLER as SAMPLER
    from pycrr.study.claims_file import Claimed as Claimed
    from pycrr.study.claims_file import labelled as labelled
    from pycrr.study.claims_file import redrawn as redrawn
    from pycrr.study.claims_file import refuse_existing as refuse_existing
    from pycrr.study.claims_file import write_claims as write_claims

# Names load on first use, so that a command's --help does not wait for NumPy.
_HOMES = {
    "_files": ["FIXTURES", "replacing"],
    "_text": ["label"],
    "_typing": ["Floats"],
    "cli.estimating": ["add_analysis_arguments", "load", "reading_options", "request"],
    "cli.output": ["collected_warnings", "print_json", "run_command"],
    "compat._designs": ["as_capture_regression", "as_count_regression"],
    "compat._native": ["as_r_model", "as_rcapture_call", "as_regression"],
    "compat.rlist": ["RList"],
    "data.capture": ["NOT_RUNNING", "all_patterns"],
    "engines.chains.diagnostics": ["quantile_errors", "rhat"],
    "models.rasch.weights": [
        "Weights",
        "loglinear_map",
        "natural_names",
        "pattern_design",
        "weight_matrix",
    ],
    "study.analysis": ["Analysis", "data_of", "load_data", "log_linear_twin"],
    "study.claims_file": [
        "CLAIMS_VERSION",
        "Claimed",
        "RUN_OPTIONS",
        "SAMPLER",
        "labelled",
        "redrawn",
        "refuse_existing",
        "write_claims",
    ],
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"pycrr.{module}"), name)
    raise AttributeError(f"module 'pycrr.toolkit' has no attribute {name!r}")
