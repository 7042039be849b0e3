"""pycrr rasch: fit a model in which latent traits make the lists dependent."""

import argparse
import re
from typing import TYPE_CHECKING

from pycrr.cli import common, estimating, reading
from pycrr.cli import fit as fit_command
from pycrr.cli.output import collected_warnings, print_json
from pycrr.errors import ModelError
from pycrr.estimators import find

if TYPE_CHECKING:
    import pandas as pd

    from pycrr.models.rasch.results import ItemFit, RaschFit

_INTERVAL_FLAGS = ("interval", "level", "replicates", "seed", "jobs")
_SIZE_FLAGS = ("method", "information", "by", "imputation", "csv", *_INTERVAL_FLAGS)
_MODEL_FLAGS = ("trait", "weights", "invariance", "reference", "compare", "plot", *_SIZE_FLAGS)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    estimating.add_analysis_arguments(parser, only="rasch")
    add = parser.add_argument_group("other analyses").add_argument
    add("--compare", action="store_true", help="also test the three kinds of invariance")
    add("--pairs", action="store_true", help="print only the pairwise interactions")
    add("--complete", action="store_true", help="item responses: rows of all zeros are observed")
    common.add_output_arguments(parser, "the item characteristic curves", table=True)


def run(args: argparse.Namespace) -> int:
    from pycrr.models.rasch.api import rasch, rasch_items

    if args.pairs:
        return _pairs(args)
    if args.complete:
        _refuse(args, _SIZE_FLAGS, "--complete, which estimates no size")
    if args.by or args.imputation:
        _refuse(args, ("compare",), "--by or --imputation")
        return fit_command.run(args)
    common.check_outputs(args)
    options = estimating.settings(args, find("rasch"))
    fit: RaschFit | ItemFit
    with collected_warnings() as warnings:
        if args.complete:
            fit = rasch_items(args.files, **options, **reading.options(args))
            data = fit._fit.data
            report = fit.to_dict() if args.json else fit.summary()
        else:
            data = reading.load(args)
            fit = rasch(data, **options)
            interval = fit.conf_int(**common.interval_options(args))
            if args.csv:
                fit.to_csv(args.csv, interval)
            report = fit.to_dict(interval) if args.json else fit.summary(interval)
        forms = fit.compare_invariance() if args.compare else None
        if args.plot:
            from pycrr.plots._canvas import save
            from pycrr.plots.items import item_curves

            save(item_curves(fit), args.plot)
    if isinstance(report, dict):
        tests = {} if forms is None else {"forms": forms.to_dict("index")}
        common.print_result(report | tests, data, warnings)
    else:
        common.print_result(_report(report, fit, forms), data, warnings)
    return 0


def _pairs(args: argparse.Namespace) -> int:
    from pycrr.models.rasch.api import pairwise_interactions
    from pycrr.summary import Summary

    _refuse(args, _MODEL_FLAGS, "--pairs, which fits no Rasch model")
    with collected_warnings() as warnings:
        # Item responses go in as a file, since a CaptureData has lost its rows of all zeros.
        data = None if args.complete else reading.load(args)
        table = pairwise_interactions(
            args.files if data is None else data,
            stratum=args.stratum,
            complete=args.complete,
            **(reading.options(args) if data is None else {}),
        )
    notes = [] if data is None else [note for note in data.notes if note not in warnings]
    if args.json:
        parts = {name: table[name].to_dict() for name in ("estimate", "se")}
        print_json({"lists": list(table.index), **parts, "notes": notes, "warnings": warnings})
    else:
        tables = {"Log odds ratios": table["estimate"], "Standard errors": table["se"]}
        print(Summary.of("Pairwise interactions", {}, tables, warnings))
        print("".join(f"\nNote: {note}" for note in notes), end="\n" * bool(notes))
    return 0


def _report(summary: str, fit: "RaschFit | ItemFit", forms: "pd.DataFrame | None") -> str:
    from pycrr.summary import Summary

    tables, notes = {"As a log-linear model": fit.loglinear_params}, []
    if forms is not None:
        shown = forms.drop(columns="note")
        whole = shown.select_dtypes("Int64").astype("string").fillna("-")
        tables["Tests of invariance"] = shown.assign(**whole)
        fitted = forms["note"][forms["deviance"].notna()].drop(fit.invariance, errors="ignore")
        notes = [f"In the form {form!r}: {note}" for form, note in fitted.items() if note]
    body, *rest = re.split(r"(?=\n\n(?:Note|Warning): )", summary, maxsplit=1)
    return f"{body}\n\n{Summary.of('', {}, tables, notes)}{''.join(rest)}"


def _refuse(args: argparse.Namespace, flags: tuple[str, ...], context: str) -> None:
    for flag in flags:
        if getattr(args, flag) is not None and getattr(args, flag) is not False:
            raise ModelError(f"--{flag} does not go with {context}. Leave it out.")
