"""The arguments that every command uses to read the user's files."""

import argparse
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pycrr._flags import names as names
from pycrr._flags import numbers
from pycrr._text import split_terms
from pycrr.errors import DataError

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData

_KEYWORDS = (
    *("lists", "count", "covariates", "keep", "id", "source", "yes", "no", "missing", "blank"),
    *("suppressed", "keep_totals", "copies", "totals", "sheet", "encoding", "decimal"),
    *("where", "merge"),
)
_FORMULAS = ("model", "vary", "stratum", "capture", "weights")  # flags that may name covariates


class _Copies(argparse.Action):
    """--copies stacks the files, so it implies --imputation for the column that names them."""

    def __call__(
        self,
        parser: object,
        namespace: argparse.Namespace,
        values: object,
        option_string: object = None,
    ) -> None:
        namespace.copies = True
        if getattr(namespace, "imputation", "") is None:
            namespace.imputation = "copy"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE... and the reading flags."""
    # Before Python 3.14, argparse takes the codes in `--missing -9,-99` for a flag.
    vars(parser)["_negative_number_matcher"] = re.compile(r"-\.?\d")
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="a table of cases or counts (text, spreadsheet, R, Stata, SPSS, SAS, Parquet or "
        "MARK), or one file of ids per list",
    )
    add = parser.add_argument_group("reading").add_argument
    add("--totals", type=numbers, metavar="N1,N2,BOTH", help="two lists' totals, in place of FILE")
    add("--copies", action=_Copies, nargs=0, help="each file or sheet is one imputed copy")
    add("--lists", type=names, metavar="A,B,C", help='the columns that are lists, or "in_*"')
    add("--count", metavar="COL", help="the column of counts, one per stratum (f,m), or none")
    add("--covariates", type=names, metavar="X,Y", help="the covariates (default: the rest)")
    add("--keep", type=names, action="extend", metavar="X,Y", help="covariates beside the rest")
    add("--id", metavar="COL,COL", help="the column or columns that identify a case, or none")
    add("--source", metavar="COL", help="the column that names each row's list or lists")
    for flag, meaning in ("--yes", "on a list"), ("--no", "not on a list"), ("--missing", "blank"):
        add(flag, type=names, action="extend", metavar="CODES", help=f"codes that mean {meaning}")
    add("--blank", choices=("absent", "not-running"), help="what a blank in a list means")
    add(
        "--suppressed",
        metavar="END",
        help="read counts such as <5 as a number, low, high, least-overlap or most-overlap",
    )
    add("--keep-totals", action="store_true", default=None, help="keep strata that sum others")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the object in an .rda file")
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add = parser.add_argument_group("shaping").add_argument
    add("--where", action="append", metavar="CONDITION", help='keep some cases: "age >= 18"')
    add("--merge", action="append", metavar="NEW=A+B", help="join lists; may be repeated")


def options(
    args: argparse.Namespace, *, keep: Sequence[str] = (), imputation: str | None = None
) -> dict[str, Any]:
    """The keywords of `pycrr.read` that were given. Two conditions must both hold."""
    given = {key: getattr(args, key, None) for key in _KEYWORDS}
    if where := given["where"]:
        given["where"] = where[0] if len(where) == 1 else " & ".join(f"({x})" for x in where)
    given |= {"keep": [*(given["keep"] or ()), *keep] or None, "imputation": imputation}
    if given["lists"] is None and (formulas := _formulas(args)):
        given["model"] = formulas
    return {key: value for key, value in given.items() if value is not None}


def _formulas(args: argparse.Namespace) -> list[str]:
    formulas: list[str] = []
    for flag in _FORMULAS:
        texts = getattr(args, flag, None) or []
        for text in [texts] if isinstance(texts, str) else texts:
            formulas += split_terms(text) if flag == "vary" else [text]
    return [formula for formula in formulas if isinstance(formula, str)]  # --weights may be a file


def load(
    args: argparse.Namespace, *, keep: Sequence[str] = (), imputation: str | None = None
) -> "CaptureData":
    """Read the files that the command line names. The keywords are those of `pycrr.read`."""
    from pycrr.data.reader import read

    if args.copies and imputation is None:
        raise DataError(
            "This command does not pool imputed copies. Give it one of the files, or give "
            "--copies to `pycrr fit` or `pycrr compare`."
        )
    return read(args.files, **options(args, keep=keep, imputation=imputation))
