"""pycrr plan: how precise an estimate will be, before the data are collected."""

import argparse
from collections.abc import Sequence
from typing import Any

from pycrr._flags import names
from pycrr.cli import common
from pycrr.cli.output import collected_warnings, print_json
from pycrr.errors import ModelError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --size N --coverage P,P,... [options]"
    parser.set_defaults(files=())
    add = parser.add_argument_group("the population and its lists").add_argument
    add("--size", required=True, metavar="N", help="the likely size of the population")
    add(
        "--coverage",
        required=True,
        metavar="P,P,...",
        help="the share of it that each list will find: 0.3,0.4 or clinic=30%%,police=40%%",
    )
    add(
        "--odds-ratio",
        action="append",
        metavar="[A:B=]R",
        help="the dependence of every two lists, or of one pair; may be repeated (default: 1)",
    )
    add(
        "--heterogeneity",
        type=float,
        metavar="SD",
        help="how much people differ in their log odds of being found: 0.5 is mild, 1 marked",
    )
    add = parser.add_argument_group("the analysis").add_argument
    add("--model", metavar="FORMULA", help="the model to fit (default: one for that dependence)")
    add("--precision", metavar="E", help="also find the coverage for this relative error, as 10%%")
    add("--level", type=float, help="confidence level (default: 0.95)")
    add("--studies", type=int, metavar="B", help="studies to simulate (default: 10,000)")
    add("--seed", type=int, help="seed of the simulation (default: 0)")
    common.add_output_arguments(parser, "the error against the coverage")


def run(args: argparse.Namespace) -> int:
    import pycrr
    from pycrr.study.planning.api import plan

    common.check_outputs(args)
    with collected_warnings():  # the plan keeps their text
        result = plan(**keywords(args))
        if args.plot:
            from pycrr.plots._canvas import save

            save(pycrr.plots.plan(result), args.plot)
    if args.json:
        print_json(result.to_dict())
    else:
        print(result.summary())
    return 0


def keywords(args: argparse.Namespace) -> dict[str, Any]:
    """Those of `pycrr.plan`."""
    plain = ("heterogeneity", "model", "level", "studies", "seed")
    return common.given(
        size=_size(args.size),
        coverage=_values("coverage", [args.coverage]),
        odds_ratio=args.odds_ratio and _odds_ratios(args.odds_ratio),
        precision=None if args.precision is None else _number("precision", args.precision),
        **{key: getattr(args, key) for key in plain},
    )


def _size(text: str) -> float:
    """A size such as 5.000 or 5,000 may mean five, so it is not guessed at."""
    if not text.strip().isdecimal() and "e" not in text.lower():
        raise ModelError(f"--size is {text!r}. Give a whole number in digits alone, such as 5000.")
    return _number("size", text)


def _odds_ratios(texts: Sequence[str]) -> float | dict[str, float]:
    ratios = _values("odds-ratio", texts)
    if isinstance(ratios, dict):
        return ratios
    if len(ratios) != 1:
        raise ModelError("Give one odds ratio for all pairs, or name each: --odds-ratio A:B=2.")
    return ratios[0]


def _values(flag: str, texts: Sequence[str]) -> list[float] | dict[str, float]:
    """Numbers between commas, either all named as NAME=NUMBER or none."""
    fields = [field.rpartition("=") for text in texts for field in names(text)]
    keys, values = [key.strip() for key, _, _ in fields], [_number(flag, x) for _, _, x in fields]
    if not any(keys):
        return values
    if not all(keys) or len(set(keys)) < len(keys):
        raise ModelError(f"In --{flag}, give each value a name of its own, or name none.")
    return dict(zip(keys, values, strict=True))


def _number(flag: str, text: str) -> float:
    try:
        return float(text.strip()[:-1]) / 100 if text.strip().endswith("%") else float(text)
    except ValueError:
        raise ModelError(f"--{flag} has {text!r}. Give a number, such as 0.3 or 30%.") from None
