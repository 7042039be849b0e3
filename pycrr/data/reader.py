"""`pycrr.read`: from what users have to a `CaptureData`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import pandas as pd

from pycrr._flags import names as split_names
from pycrr._text import some
from pycrr._typing import Source
from pycrr.data._reading import counts, sources, tallies, words
from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.request import NONE, Log, Options, option, quoted, these_lists
from pycrr.data._reading.request import naming as naming
from pycrr.data._reading.sources import read_table as read_table
from pycrr.data._reading.table import MEANINGS, as_text, wildcards
from pycrr.data.capture import CaptureData, require_names
from pycrr.data.imperfect.lists import ImperfectLists
from pycrr.data.questions import ask
from pycrr.data.reading import Reading
from pycrr.data.silence import lone_lists
from pycrr.errors import DataError, ModelError
from pycrr.formula import language

Codes = str | float | Sequence[str | float]
COPY = "copy"  # the covariate that names imputed copies which came as one file each
_CHOICES = {
    "blank": ("absent", "not-running"),
    "decimal": (".", ","),
    "suppressed": (*counts.ENDS,),
}
_KEYWORDS = {field.name for field in fields(Options)} - {"tested", "modelled"}


def read(
    data: Source | None = None,
    *,
    lists: Sequence[str] | None = None,
    count: str | Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    id: str | Sequence[str] | None = None,
    source: str | None = None,
    yes: Codes | None = None,
    no: Codes | None = None,
    missing: Codes | None = None,
    blank: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep: Sequence[str] | None = None,
    imputation: str | None = None,
    where: str | None = None,
    merge: Mapping[str, Sequence[str]] | Sequence[str] | None = None,
    keep_totals: bool = False,
    suppressed: str | int | None = None,
    copies: bool = False,
    totals: Sequence[float] | str | None = None,
    model: str | Sequence[str] | None = None,
) -> CaptureData:
    """Read one row per case, or a count per capture pattern, with any covariates.

    What is not named is worked out from the values; names break ties. Where the data can be
    read in two ways, the error's `question` has the options that settle it. The result's `reading`
    gives each column's role, and its `notes` say what was skipped or set aside.

    Parameters
    ----------
    data
        A file (text, spreadsheet, R, Stata, SPSS, SAS, Parquet or MARK), which may be compressed;
        several files, each with the ids on one list; a DataFrame; a 2-D array; counts such as
        ``{"10": 7, "01": 5, "11": 2}``; sets of ids by list; or a `CaptureData`, from which `lists`
        and `covariates` select.
    lists
        The columns that are lists, or the one column of histories such as "0110". Lists that have
        no names of their own take these names in place of c1, c2, ... In a column's name, here and
        below, * stands for any text.
    count
        The column with the number of cases in each row. Several columns are one stratum each, and
        their names become the covariate `stratum`. With "none", each row is one case.
    covariates
        The columns to keep as covariates. The default is all but ids and free text. A blank
        covariate is unobserved.
    id
        The column, or the columns together, that identify a case. Rows that share an id are one
        case. With "none", no column is taken for one.
    source
        The column that names the list of each row, or its lists, as in "clinic;lab".
    yes, no
        Codes that mean on a list and not on it, beside or in place of the usual ones.
    missing
        Codes that mean a blank, in lists and covariates.
    blank
        What a blank in a list means: "absent" or "not-running". It is needed when a list has both
        zeros and blanks.
    sheet
        A workbook's sheet or an .rda file's object, by name or by number from 1.
    encoding
        The encoding of a text file, if it is guessed wrongly.
    decimal
        The decimal mark, "." or ",", for numbers such as 1.061 that can be read both ways.
    keep
        Columns that are covariates whatever they look like, such as those that define groups.
    imputation
        The column that numbers stacked copies of the data. Ids are matched within each copy.
    where, merge
        A condition for `CaptureData.where`, then lists for `CaptureData.merge`.
    keep_totals
        Keep a stratum whose counts equal the sum of others.
    suppressed
        What counts such as "<5" stand for: a number, or the "low" or "high" end of their range.
        "least-overlap" is low on several lists and high on one, and "most-overlap" the reverse.
    copies
        Each file, sheet or frame is one imputed copy, for `pycrr.pool`. The covariate "copy", or
        that of `imputation`, names them.
    totals
        In place of `data`: the cases on the first of two lists, on the second, and on both.
    model
        The formulas that will be fitted. A yes/no column that they name is a covariate if it has
        no case of its own.

    Returns
    -------
    CaptureData

    Raises
    ------
    DataError
        If the data cannot be read, or can be read in more than one way.
    LimitError
        Past 2 GB of unpacked text, 500 million cells, 20,000 columns or 1,000 lists.

    Examples
    --------
    >>> read({"10": 7, "01": 5, "11": 2}, lists=["clinic", "police"]).observed
    14.0
    >>> read(totals=(150, 75, 30)).observed
    195.0
    """
    options = check_options(
        lists=lists,
        count=count,
        covariates=covariates,
        id=id,
        source=source,
        yes=yes,
        no=no,
        missing=missing,
        blank=blank,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        keep=keep,
        imputation=imputation,
        keep_totals=keep_totals or None,
        suppressed=suppressed,
        where=where,
        model=model,
    )
    if isinstance(data, ImperfectLists):
        raise DataError(
            "This step does not take lists with stated errors. Give it the data themselves, and "
            "give the result of with_errors to an estimator such as pycrr.loglinear."
        )
    if isinstance(data, CaptureData) and not copies and totals is None:
        data = _selected(data, options)
    else:
        log = Log()
        cases = _read_cases(data, options, log, copies, totals)
        if not copies:
            for message in lone_lists(cases.lists, cases.marks, cases.counts, linked=cases.linked):
                log.warn(message)
        with naming(origin := _origin(data)):
            data = CaptureData(**_arguments(cases, origin, log))
        data = data if where is None else data.where(where)
    for groups in [merge] if isinstance(merge, str | Mapping) else merge or ():
        data = data.merge(groups)
    return data


def _selected(data: CaptureData, options: Options) -> CaptureData:
    used = {"lists", "covariates", "keep", "imputation", "where"}
    options.refuse(_KEYWORDS - used, "a CaptureData")
    require_names(options.kept, data.covariates, "covariate")
    data = data if options.where is None else data.where(options.where)
    if options.lists is None and options.covariates is None:
        return data
    lists, kept = options.lists and wildcards(options.lists, data.lists), options.covariates
    if kept is not None:
        kept = tuple(dict.fromkeys([*wildcards(kept, data.covariates), *options.kept]))
    return data.select(lists=lists, covariates=kept)


def preview(data: Source, rows: int = 8, **keywords: Any) -> pd.DataFrame:
    """The first rows of a file's table, as text, whether or not its columns have roles.

    The index numbers the rows as messages do. The keywords are those of `read` that find the
    table, such as `sheet`. Of several files, this shows the first.
    """
    with naming(_origin(data)):
        table = read_table(data, check_options(**keywords), Log())
    first = range(min(rows, len(table)))
    cells = [[column.cell(row) for column in table.columns] for row in first]
    return pd.DataFrame(cells, table.row_numbers[first], table.names)


def read_rows(data: Source, **keywords: Any) -> dict[str, Any]:
    """The arguments of `CaptureData`, with the rows on no list, which item responses need."""
    log = Log()
    return _arguments(_read_cases(data, check_options(**keywords), log), _origin(data), log)


def check_options(**keywords: Any) -> Options:
    """The keywords of `read` in one form."""
    model = keywords.pop("model", None)
    given = {key: _checked(key, value) for key, value in keywords.items() if value is not None}
    meanings: dict[str, str] = {}
    for keyword, code in ((k, code) for k in MEANINGS for code in given.get(k, ())):
        if (other := meanings.setdefault(words.spelling(code), keyword)) != keyword:
            raise DataError(f"The code {code!r} is both --{other} and --{keyword}. Choose one.")
    given = {key: value for key, value in given.items() if value is not None}
    return Options(**given, tested=_names_in(given.get("where")), modelled=_names_in(model))


def _checked(keyword: str, value: Any) -> Any:
    several = pd.api.types.is_list_like(value)
    if keyword not in _KEYWORDS:
        raise DataError(f"{option(keyword)} does not apply to these data. Leave it out.")
    if keyword in ("where", "keep_totals"):
        return value
    if keyword in MEANINGS:
        codes = value if several else split_names(as_text(value))
        return tuple(words.clean_name(as_text(code)) for code in codes)
    if keyword in ("lists", "covariates", "keep") or (keyword in ("count", "id") and several):
        names = tuple(map(words.clean_name, value if several else [value]))
        return names or (None if keyword in ("count", "id") else ())
    if several or not (name := words.clean_name(value)):
        raise DataError(f"{option(keyword)} takes one name, not {value!r}.")
    if name not in _CHOICES.get(keyword, [name]) and not (
        keyword == "suppressed" and name.isdecimal()
    ):
        raise DataError(
            f"{option(keyword)} cannot be {value!r}. Choose from {quoted(_CHOICES[keyword])}."
        )
    if keyword in ("count", "id"):
        return () if name == NONE else (name,)
    return value if keyword == "sheet" else name


def _names_in(formulas: object) -> tuple[str, ...]:
    """The columns that R expressions mention. What is wrong with one is said where it is used."""
    names: list[str] = []
    for text in formulas if isinstance(formulas, list | tuple) else [formulas]:
        with suppress(ModelError):
            names += [text, *language.read(text).names()] if isinstance(text, str) else []
    return tuple(names)


def _origin(data: Source | None) -> str:
    labels = [sources.label(path) for path in sources.paths(data)]
    return some(labels, most=12)


def _arguments(cases: Cases, origin: str, log: Log) -> dict[str, Any]:
    return {
        "captures": cases.marks,
        "counts": cases.counts,
        "lists": cases.lists,
        "covariates": cases.covariates,
        "notes": log.publish(),
        "source": origin,
        "ordered": cases.ordered,
        "reading": Reading(log.row, log.roles, log.copies),
    }


def _read_cases(
    data: Source | None, options: Options, log: Log, copies: bool = False, totals: object = None
) -> Cases:
    nothing = data is None or (isinstance(data, list | tuple) and not data)
    if nothing == (totals is None) or (copies and nothing):
        raise DataError(f"Give a file of data, or else {option('totals')}, such as 150,75,30.")
    if totals is not None:
        options.refuse(_KEYWORDS - {"lists"}, "three totals")
        table = tallies.of_totals(totals, options.lists or ("c1", "c2"), log)
        cases = sources.read_one(table, options, log)
    elif copies:
        each = replace(options, imputation=None)
        cases = sources.read_copies(data, options.imputation or COPY, each, log)
    else:
        cases = sources.read_cases(data, options, log)

    filled = cases.counts > 0
    empty = [
        x
        for x, on in zip(cases.lists, cases.marks.T, strict=True)
        if not (filled & (on == 1)).any()
    ]
    if empty and filled.any():
        rest = [name for name in cases.lists if name not in empty]
        named = log.row in ("case", "count", "record") and "history" not in log.roles.values()
        choices = these_lists("only the others are lists", rest) * named
        log.warn(
            ask(f"List {quoted(empty)} has no cases.{' Leave it out.' * (not choices)}", *choices)
        )
    for keyword, meaning in MEANINGS.items():
        if (codes := getattr(options, keyword)) and meaning not in log.met:
            log.warn(f"No cell holds {quoted(codes)}, so --{keyword} had no effect.")
    return cases
