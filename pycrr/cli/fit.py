"""pycrr fit: estimate the population size."""

import argparse
from typing import TYPE_CHECKING

from pycrr.cli import common, estimating, imperfect
from pycrr.cli.output import collected_warnings
from pycrr.estimators import find

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pycrr.intervals.interval import Interval
    from pycrr.result import Estimate
    from pycrr.study.analysis import Analysis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    estimating.add_analysis_arguments(parser)
    common.add_output_arguments(parser, "the profile, the posterior or the groups", table=True)


def run(args: argparse.Namespace) -> int:
    from pycrr.data.imperfect.lists import ImperfectLists

    common.check_outputs(args)
    with collected_warnings() as warnings:
        analysis, interval_options = estimating.request(args)
        data = estimating.load(args)
        fit = analysis.run(data, args.jobs)
        interval = fit.conf_int(**interval_options)
        if args.plot:
            from pycrr.plots._canvas import save

            save(figure(plot_name(args, analysis, fit), fit, interval), args.plot)
        if args.csv:
            fit.to_csv(args.csv, interval)
        report = fit.to_dict(interval) if args.json else fit.summary(interval)
    common.print_result(
        report, data.as_linked if isinstance(data, ImperfectLists) else data, warnings
    )
    return 0


def plot_name(args: argparse.Namespace, analysis: "Analysis", fit: "Estimate") -> str:
    """The function of `pycrr.plots` that suits a result."""
    name = find(analysis.estimator).plot
    lacking = name == "profile" and name not in fit.interval_methods
    parts = analysis.by or analysis.imputation
    return "forest" if parts or lacking or imperfect.rates(args) else name


def figure(name: str, fit: "Estimate", interval: "Interval") -> "Axes":
    from pycrr import plots

    if name == "forest":
        return plots.forest(fit, interval)
    level = {"level": interval.level} if name in ("profile", "posterior") else {}
    return getattr(plots, name)(fit, **level)
