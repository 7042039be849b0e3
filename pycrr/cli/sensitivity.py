"""pycrr sensitivity: show how the size depends on dependence, or on errors in the lists."""

import argparse
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from pycrr.cli import common, estimating, imperfect
from pycrr.cli.output import collected_warnings, print_json
from pycrr.errors import ModelError, NoEstimateError

if TYPE_CHECKING:
    from pycrr.result import Estimate
    from pycrr.study.sensitivity.error_rates import ErrorSensitivity
    from pycrr.study.sensitivity.results import Sensitivity


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "dependence between the lists",
        "To vary errors in the lists instead, see their flags below.",
    )
    group.add_argument(
        "--term",
        action="append",
        help="a term to fix, such as A:B or A:B:sex[male]; repeat it for every combination of "
        "several (default: the interaction of all lists)",
    )
    group.add_argument(
        "--odds-ratios",
        action="append",
        type=_numbers,
        metavar="R,R,...",
        help="once for all terms, or once for each (default: 1/2,2/3,1,3/2,2)",
    )
    group.add_argument(
        "--crosses",
        type=float,
        metavar="SIZE",
        help="also find each odds ratio, or each rate, at which the estimate is SIZE",
    )
    estimating.add_analysis_arguments(parser)
    common.add_output_arguments(parser, "the size against the odds ratio or the rate")


def run(args: argparse.Namespace) -> int:
    import pycrr
    from pycrr.study.sensitivity.error_rates import ErrorSensitivity

    if args.level is not None and args.interval is None:
        raise ModelError("--level is for an interval. Add --interval profile, or leave it out.")
    common.check_outputs(args)
    with collected_warnings() as warnings:
        data = estimating.load(imperfect.without_rates(args))
        if isinstance(result := varied(args, data), ErrorSensitivity):
            report, crossings = result.to_dict(), _crossed_rates(result, args.crosses)
        else:
            report, crossings = _json(result), _crossed_ratios(result, args.crosses)
        if args.plot:
            from pycrr.plots._canvas import save

            save(pycrr.plots.sensitivity(result, size=args.crosses), args.plot)
    if args.json:
        print_json({**report, "crossings": crossings, **common.remarks(data, warnings)})
    else:
        lines = "\n".join(crossing["message"] for crossing in crossings)
        common.print_report(f"{result.summary()}\n\n{lines}".rstrip(), data, warnings)
    return 0


def varied(args: argparse.Namespace, data: Any) -> "Sensitivity | ErrorSensitivity":
    """Vary what the flags name. The data are as they were read, with no rate applied."""
    import pycrr
    from pycrr.study.analysis import with_lists

    (analysis, options), rates = estimating.request(args), imperfect.rates(args)
    if rates and (args.term or args.odds_ratios):
        raise ModelError("Vary either dependence or errors in the lists. Run the two apart.")
    copies = getattr(data, "covariates", {}).get(analysis.imputation)
    if copies is not None and copies.nunique() == 1:  # --where has picked one imputed copy
        analysis = replace(analysis, imputation=None)
    estimator = partial(analysis.run, n_jobs=args.jobs)
    if rates:
        interval = options if args.interval else None
        return pycrr.error_sensitivity(with_lists(data), estimator, **rates, interval=interval)
    options["interval"] = options.pop("method", None)
    return pycrr.sensitivity(_log_linear(estimator(data)), **_grid(args), **options)


def _numbers(text: str) -> list[float]:
    try:
        parts = (item.partition("/") for item in text.split(","))
        return [float(top) / float(bottom if slash else 1) for top, slash, bottom in parts]
    except (ValueError, ZeroDivisionError):
        raise argparse.ArgumentTypeError(
            f"cannot read {text!r}. Give numbers or fractions between commas, such as 0.5,2/3,1"
        ) from None


def _grid(args: argparse.Namespace) -> dict[str, Any]:
    terms, ratios = args.term, args.odds_ratios or [None]
    if len(ratios) == 1:
        return {"terms": terms, "odds_ratios": ratios[0]}
    if not len(ratios) == len(terms or ()) == len(set(terms)):
        raise ModelError("Give --odds-ratios once for all terms, or once for each distinct --term.")
    return {"terms": dict(zip(terms, ratios, strict=True))}


def _log_linear(fit: "Estimate") -> "Estimate":
    from pycrr.models.search.results import SearchResult
    from pycrr.study.analysis import log_linear_twin

    try:
        return log_linear_twin(fit.best if isinstance(fit, SearchResult) else fit)
    except ModelError:
        raise ModelError(
            f"Dependence can be varied only in one log-linear model, and this is: {fit.estimator}. "
            "Give --model, or vary --missed-links, --false-links or --erroneous."
        ) from None


def _crossed_ratios(result: "Sensitivity", size: float | None) -> list[dict[str, Any]]:
    """That the size is never reached is an answer, so the table is still printed."""
    if size is None:
        return []
    crossings = []
    for term in result.terms:
        try:
            ratio = result.crossing(size, term=term)
            message = f"The size is {size:,.10g} with {term} at odds ratio {ratio:.4g}"
            message += " and the other terms at 1." if len(result.terms) > 1 else "."
        except NoEstimateError as error:
            ratio, message = None, str(error)
        crossings.append({"term": term, "size": size, "odds_ratio": ratio, "message": message})
    return crossings


def _crossed_rates(result: "ErrorSensitivity", size: float | None) -> list[dict[str, Any]]:
    if size is None:
        return []
    crossings = []
    for name in result.errors:
        try:
            rate = result.crossing(size, error=name)
            message = f"The size is {size:,.10g} with {rate:.2%} {name}."
        except NoEstimateError as error:
            rate, message = None, str(error)
        crossings.append({"error": name, "size": size, "rate": rate, "message": message})
    return crossings


def _json(result: "Sensitivity") -> dict[str, Any]:
    fit, table = result.baseline, result.table
    ratios = table.index.to_frame(index=False).to_dict("records")
    first = result.intervals[0] if result.intervals else None
    return {
        "estimator": fit.estimator,
        "lists": fit.lists,
        "model": fit.model,
        "observed": int(fit.observed) if float(fit.observed).is_integer() else fit.observed,
        "missed": fit.missed,
        "size": fit.size,
        "size_se": fit.size_se,
        "terms": result.terms,
        "interval": first and {"level": first.level, "method": first.method},
        "rows": [
            {"odds_ratios": point, **row}
            for point, row in zip(ratios, table.to_dict("records"), strict=True)
        ],
    }
