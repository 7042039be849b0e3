"""Estimate how many people overlapping lists have missed."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pycrr._moved import MovedModules

__version__ = "0.1.0"

sys.meta_path.insert(0, MovedModules())

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData as CaptureData
    from pycrr.data.describe import describe as describe
    from pycrr.data.imperfect.lists import ImperfectLists as ImperfectLists
    from pycrr.data.reader import read as read
    from pycrr.intervals.bootstrap import bootstrap as bootstrap
    from pycrr.intervals.interval import Interval as Interval
    from pycrr.intervals.replicates import Bootstrap as Bootstrap
    from pycrr.models.bayes.classes import ClassPosterior as ClassPosterior
    from pycrr.models.bayes.classes import bayes_classes as bayes_classes
    from pycrr.models.bayes.graphs import GraphPosterior as GraphPosterior
    from pycrr.models.bayes.graphs import bayes_graphs as bayes_graphs
    from pycrr.models.classical.api import capture_model as capture_model
    from pycrr.models.classical.api import capture_models as capture_models
    from pycrr.models.classical.correction import CorrectedFit as CorrectedFit
    from pycrr.models.classical.counts import Frequencies as Frequencies
    from pycrr.models.classical.results import CaptureFit as CaptureFit
    from pycrr.models.closed_form.many_lists import StarFit as StarFit
    from pycrr.models.closed_form.pairs import pairwise_estimates as pairwise_estimates
    from pycrr.models.closed_form.two_lists import TwoListFit as TwoListFit
    from pycrr.models.closed_form.two_lists import chapman as chapman
    from pycrr.models.closed_form.two_lists import multiplier as multiplier
    from pycrr.models.closed_form.two_lists import petersen as petersen
    from pycrr.models.coverage.api import CoverageFit as CoverageFit
    from pycrr.models.coverage.api import sample_coverage as sample_coverage
    from pycrr.models.huggins import HugginsFit as HugginsFit
    from pycrr.models.huggins import huggins as huggins
    from pycrr.models.imperfect.results import ImperfectEstimate as ImperfectEstimate
    from pycrr.models.latent.api import compare_classes as compare_classes
    from pycrr.models.latent.api import latent_class as latent_class
    from pycrr.models.latent.results import LatentClassFit as LatentClassFit
    from pycrr.models.latent.simulate import simulate_classes as simulate_classes
    from pycrr.models.log_linear.api import loglinear as loglinear
    from pycrr.models.log_linear.results import LogLinearFit as LogLinearFit
    from pycrr.models.one_list.api import one_list as one_list
    from pycrr.models.one_list.results import OneListFit as OneListFit
    from pycrr.models.rasch.api import pairwise_interactions as pairwise_interactions
    from pycrr.models.rasch.api import rasch as rasch
    from pycrr.models.rasch.api import rasch_items as rasch_items
    from pycrr.models.rasch.results import ItemFit as ItemFit
    from pycrr.models.rasch.results import RaschFit as RaschFit
    from pycrr.models.rounds.marking import MarkingFit as MarkingFit
    from pycrr.models.rounds.marking import bailey as bailey
    from pycrr.models.rounds.marking import schnabel as schnabel
    from pycrr.models.rounds.marking import schumacher_eschmeyer as schumacher_eschmeyer
    from pycrr.models.rounds.removal import RemovalFit as RemovalFit
    from pycrr.models.rounds.removal import removal as removal
    from pycrr.models.search.api import search as search
    from pycrr.models.search.bootstrap import SelectionBootstrap as SelectionBootstrap
    from pycrr.models.search.results import SearchResult as SearchResult
    from pycrr.posterior import Posterior as Posterior
    from pycrr.result import Estimate as Estimate
    from pycrr.study.comparison.api import compare as compare
    from pycrr.study.comparison.results import Comparison as Comparison
    from pycrr.study.groups.api import by_group as by_group
    from pycrr.study.groups.results import GroupedEstimate as GroupedEstimate
    from pycrr.study.planning.api import plan as plan
    from pycrr.study.planning.results import Plan as Plan
    from pycrr.study.pooling.api import pool as pool
    from pycrr.study.pooling.results import PooledEstimate as PooledEstimate
    from pycrr.study.sensitivity.api import sensitivity as sensitivity
    from pycrr.study.sensitivity.error_rates import ErrorSensitivity as ErrorSensitivity
    from pycrr.study.sensitivity.error_rates import error_sensitivity as error_sensitivity
    from pycrr.study.sensitivity.results import Sensitivity as Sensitivity

# Names load on first use, so that `pycrr --help` does not wait for NumPy and pandas.
_HOMES = {
    "Bootstrap": "intervals.replicates",
    "CaptureData": "data.capture",
    "CaptureFit": "models.classical.results",
    "ClassPosterior": "models.bayes.classes",
    "Comparison": "study.comparison.results",
    "CorrectedFit": "models.classical.correction",
    "CoverageFit": "models.coverage.api",
    "ErrorSensitivity": "study.sensitivity.error_rates",
    "Estimate": "result",
    "Frequencies": "models.classical.counts",
    "GraphPosterior": "models.bayes.graphs",
    "GroupedEstimate": "study.groups.results",
    "HugginsFit": "models.huggins",
    "ImperfectEstimate": "models.imperfect.results",
    "ImperfectLists": "data.imperfect.lists",
    "Interval": "intervals.interval",
    "ItemFit": "models.rasch.results",
    "LatentClassFit": "models.latent.results",
    "LogLinearFit": "models.log_linear.results",
    "MarkingFit": "models.rounds.marking",
    "OneListFit": "models.one_list.results",
    "Plan": "study.planning.results",
    "PooledEstimate": "study.pooling.results",
    "Posterior": "posterior",
    "RaschFit": "models.rasch.results",
    "RemovalFit": "models.rounds.removal",
    "SearchResult": "models.search.results",
    "SelectionBootstrap": "models.search.bootstrap",
    "Sensitivity": "study.sensitivity.results",
    "StarFit": "models.closed_form.many_lists",
    "TwoListFit": "models.closed_form.two_lists",
    "bailey": "models.rounds.marking",
    "bayes_classes": "models.bayes.classes",
    "bayes_graphs": "models.bayes.graphs",
    "bootstrap": "intervals.bootstrap",
    "by_group": "study.groups.api",
    "capture_model": "models.classical.api",
    "capture_models": "models.classical.api",
    "chapman": "models.closed_form.two_lists",
    "compare": "study.comparison.api",
    "compare_classes": "models.latent.api",
    "describe": "data.describe",
    "error_sensitivity": "study.sensitivity.error_rates",
    "huggins": "models.huggins",
    "latent_class": "models.latent.api",
    "loglinear": "models.log_linear.api",
    "multiplier": "models.closed_form.two_lists",
    "one_list": "models.one_list.api",
    "pairwise_estimates": "models.closed_form.pairs",
    "pairwise_interactions": "models.rasch.api",
    "petersen": "models.closed_form.two_lists",
    "plan": "study.planning.api",
    "pool": "study.pooling.api",
    "rasch": "models.rasch.api",
    "rasch_items": "models.rasch.api",
    "read": "data.reader",
    "removal": "models.rounds.removal",
    "sample_coverage": "models.coverage.api",
    "schnabel": "models.rounds.marking",
    "schumacher_eschmeyer": "models.rounds.marking",
    "search": "models.search.api",
    "sensitivity": "study.sensitivity.api",
    "simulate_classes": "models.latent.simulate",
}
_MODULES = ("closed_form", "compat", "datasets", "errors", "estimators", "plots", "toolkit")
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"pycrr.{name}")
    if name in _HOMES:
        return getattr(import_module(f"pycrr.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'pycrr' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
