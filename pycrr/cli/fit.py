"""pycrr fit: estimate the population size."""

import argparse

from pycrr.cli import common, estimating, imperfect
from pycrr.cli.output import collected_warnings
from pycrr.estimators import find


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
            from pycrr import plots
            from pycrr.plots._canvas import save

            kind = find(analysis.estimator).plot
            lacking = kind == "profile" and kind not in fit.interval_methods
            if analysis.by or analysis.imputation or lacking or imperfect.rates(args):
                save(plots.forest(fit, interval), args.plot)
            elif kind == "profile":
                save(plots.profile(fit, level=interval.level), args.plot)
            else:
                save(getattr(plots, kind)(fit), args.plot)
        if args.csv:
            fit.to_csv(args.csv, interval)
        report = fit.to_dict(interval) if args.json else fit.summary(interval)
    common.print_result(
        report, data.as_linked if isinstance(data, ImperfectLists) else data, warnings
    )
    return 0
