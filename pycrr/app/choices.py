"""From a form, or an answer to the reader's question, to the study that it asks for."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

import pandas as pd
from starlette.datastructures import FormData, UploadFile

from pycrr._text import some, split_terms
from pycrr.app import commands, fields, intake
from pycrr.app.commands import as_texts
from pycrr.app.work import Opening
from pycrr.app.workspace import Study
from pycrr.data.questions import Choice
from pycrr.data.upload import Upload
from pycrr.errors import DataError
from pycrr.estimators import Estimator, Option, find
from pycrr.formula.terms import quoted

TESTS = {
    "{} == {}": "is",
    "{} != {}": "is not",
    "{} >= {}": "is at least",
    "{} <= {}": "is at most",
    "{} > {}": "is above",
    "{} < {}": "is below",
    "is.na({})": "is blank",
    "!is.na({})": "is not blank",
}
_OF_ANY_KIND = ("missing", "decimal", "sheet", "encoding")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
# A comma or a space may part two numbers or stand in one (17,5 and 2 500), and 2.500 may be 2500.
_TWO_READINGS = re.compile(r"\d,\d|\d\s\d{3}(?!\d)|(?<![\d.])[1-9]\d{0,2}\.\d{3}(?!\d)")
_COMMA_LIST = re.compile(r"(0|[1-9]\d*)(,[1-9]\d*){2,}")
_YEAR_FIRST = re.compile(r"\d{4}-(\d\d(-\d\d([ T].+)?)?|W\d\d|Q\d)")

Changes = dict[str, tuple[str, ...] | None]


def texts(form: FormData, name: str) -> tuple[str, ...]:
    """What was typed or ticked under this name."""
    values = (value.strip() for value in form.getlist(name) if isinstance(value, str))
    return tuple(filter(None, values))


def text(form: FormData, name: str) -> str:
    return "".join(texts(form, name)[-1:])


def uploads(form: FormData, name: str) -> list[Upload]:
    files = (file for file in form.getlist(name) if isinstance(file, UploadFile))
    return [intake.upload(file.filename, file.file.read()) for file in files if file.filename]


def changes(form: FormData, options: Iterable[Option]) -> Changes:
    """These fields as flags. No other field is looked at, so a request cannot name a path."""
    found: Changes = {}
    for option in options:
        given = () if option.kind == "file" else texts(form, option.name)
        found[option.name] = (() if option.kind == "switch" else given) if given else None
    return found


def answered(study: Study, choice: Choice) -> Study:
    keywords = {**choice.keywords, **choice.analysis}
    if "data" in keywords:  # totals take the place of the file
        study = replace(study, flags={})
    if estimator := keywords.pop("estimator", None):
        study = of_kind(study, find(estimator).takes[0])
    if "occasions" in keywords:
        study = of_kind(study, "frequencies")
    return replace(study, roles={}).with_flags(as_texts(keywords))


def shown_roles(study: Study, opening: Opening) -> dict[str, str]:
    """Each column's role, or "" where pycrr is left to decide."""
    columns = [] if opening.rows is None else list(opening.rows)
    if opening.data is None or opening.data.reading is None:
        return {name: study.roles.get(name) or fields.role_of(study, name, "") for name in columns}
    read = opening.data.reading.columns
    return {name: fields.role_of(study, name, read.get(name, "")) for name in columns}


def reread(study: Study, opening: Opening, form: FormData) -> Study:
    """The roles that changed become flags, and the rest are still worked out."""
    study = study.with_flags(changes(form, fields.of_reading(study)))
    if (kind := text(form, "kind")) in fields.KINDS and kind != study.kind:
        return of_kind(study, kind)
    known, before = fields.roles(study.kind), shown_roles(study, opening)
    after = {name: str(form.get(f"role-{i}", old)) for i, (name, old) in enumerate(before.items())}
    if after == before:
        return replace(study, roles=after if opening.data is not None else study.roles)
    named = {role: [name for name in after if after[name] == role] for role in known}
    moved = [x for x in known if named[x] != [name for name in before if before[name] == x]]
    reading = None if opening.data is None else opening.data.reading
    if named.get("lists") and reading and reading.row in ("case", "count"):
        moved.append("lists")  # or a yes/no column that is now unused could be taken for one
    study = study.with_flags({role: _role_flag(role, named[role]) for role in moved})
    # A column with no role becomes a covariate, unless those are all named.
    role = "covariates" if named["unused"] else "keep"
    kept = as_texts({role: named["covariates"]}) if named["covariates"] or named["unused"] else {}
    study = study.with_flags({"covariates": None, "keep": None, "unused": None, **kept})
    return replace(study, roles=after)


def _role_flag(role: str, columns: list[str]) -> tuple[str, ...] | None:
    if not columns:
        return ("none",) if role in ("count", "id") else None
    whole = len(columns) == 1 and role != "lists"  # a single name is not split at its commas
    return as_texts({role: columns[0] if whole else columns})[role]


def of_kind(study: Study, kind: str) -> Study:
    """The same files as another kind of data, in which the columns have other roles."""
    flags = {name: x for name, x in study.flags.items() if name in _OF_ANY_KIND}
    return Study(study.material, kind, flags)


def refined(study: Study, covariates: pd.DataFrame, form: FormData) -> Study:
    """Groups, conditions and merges: those that stand in the form, and one more of each."""
    column, cuts = text(form, "band-column"), text(form, "band-cuts")
    by = [*texts(form, "group"), *texts(form, "band")]
    if column or cuts:
        by.append(f"cut({quoted(column)}, c(-Inf, {_cut_points(cuts)}, Inf), right = FALSE)")
    where = [*texts(form, "where"), *_condition(covariates, form)]
    merge = list(texts(form, "merge"))
    if parts := texts(form, "merge-part"):
        merge.append(f"{text(form, 'merge-name') or ' or '.join(parts)}={'+'.join(parts)}")
    terms = (f'"{term}"' if len(split_terms(term)) > 1 else term for term in dict.fromkeys(by))
    given = {"by": (*terms,), "where": (*where,), "merge": (*merge,)}
    given["imputation"] = texts(form, "imputation")
    options = changes(form, [fields.LEVEL, *commands.shared_options(study.kind)])
    return study.with_flags({name: own or None for name, own in given.items()} | options)


def _cut_points(typed: str) -> str:
    """Only plain numbers reach `cut`, which would work out 18-39 as -21."""
    typed = typed.strip(",; ")
    points = re.split(r"[,;\s]+", typed)
    unclear = _TWO_READINGS.search(typed) and not _COMMA_LIST.fullmatch(typed)
    if unclear or not all(map(_PLAIN_NUMBER.fullmatch, points)):
        raise DataError(
            f"Cannot tell from {typed!r} where the bands start. Type the first number of each, "
            "with a comma and a space between them, a point for decimals and no mark for "
            "thousands: 17.5, 40, 2500."
        )
    return ", ".join(points)


def _check_text_test(column: pd.Series, test: str, value: str) -> None:
    """Refuse a test of text that would keep other cases than its words say."""
    values = column.dropna().drop_duplicates().tolist()
    if not values or not all(isinstance(x, str) for x in values):
        return
    if test == "{} != {}" and value not in values:
        raise DataError(
            f"No case has {value!r} in {column.name!r}, so none would be left out. "
            f"Spell it as in the data: {some(map(repr, values))}."
        )
    if ("<" in test or ">" in test) and not getattr(column.dtype, "ordered", False):
        odd = [x for x in (*values, value) if not _YEAR_FIRST.fullmatch(x)]
        if odd:
            example = min(odd, key=lambda x: bool(_PLAIN_NUMBER.fullmatch(x)))
            raise DataError(
                f"“{TESTS[test]}” would compare {column.name!r} as text, such as {example!r}, "
                "and in text 10 comes before 5. Give the column only numbers, or write all dates "
                "as 2020-06-30, or choose values with “is” and “is not”."
            )


def _condition(covariates: pd.DataFrame, form: FormData) -> list[str]:
    column, test, value = (text(form, f"where-{part}") for part in ("column", "test", "value"))
    if not (column or value) or test not in TESTS:
        return []
    # An unfinished condition is passed on, to be refused and shown again. A number is never put
    # in quotes, where it would be compared as text.
    known = covariates[column].dropna().head(1).tolist() if column in covariates else []
    if known and isinstance(known[0], bool):
        value = value.upper()
    elif value and not (known and isinstance(known[0], Real)):
        if known:
            _check_text_test(covariates[column], test, value)
        value = json.dumps(value, ensure_ascii=False)
    return [test.format(quoted(column), value).strip()]


def refitted(
    study: Study, row: Estimator, groups: Mapping[str, Sequence[Option]], form: FormData
) -> Study:
    options = [option for own in groups.values() for option in own]
    method = {name: x for name, x in changes(form, options).items() if x is not None}
    attached = {}
    for name in (option.name for option in options if option.kind == "file"):
        if new := uploads(form, name):
            attached[name] = new[0]
        elif name in study.attached and text(form, f"keep-{name}"):
            attached[name] = study.attached[name]
    return replace(study, method={"estimator": (row.command_name,), **method}, attached=attached)
