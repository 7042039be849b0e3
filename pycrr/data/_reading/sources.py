"""From files, sheets and objects to tables, and from each table to the step for its shape."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from pycrr._typing import Source
from pycrr.data._reading import (
    copies,
    cross,
    files,
    layout,
    linked,
    objects,
    shapes,
    tallies,
    wide,
    words,
)
from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.grid import Grid
from pycrr.data._reading.request import Log, NoListsError, Options, naming, quoted
from pycrr.data._reading.statistical import Nested
from pycrr.data._reading.table import Records, wildcards
from pycrr.data.capture import require_names
from pycrr.data.questions import Choice, ask, choice
from pycrr.data.upload import Upload
from pycrr.errors import DataError


def read_cases(data: Source, options: Options, log: Log) -> Cases:
    """The cases of one data set, in any form."""
    if len(found := paths(data)) > 1:
        return _read_several(found, options, log)
    if found:
        with naming(label(found[0])):
            return _read_file(found[0], options, log)
    if not (isinstance(data, Mapping) and objects.is_id_sets(data)):
        return read_one(read_table(data, options, log), options, log)
    options.refuse(set(vars(options)) - {"where", "tested", "modelled"}, "sets of ids")
    tables = {}
    for name, ids in data.items():
        with naming(f"List {name!r}"):
            tables[words.clean_name(name)] = objects.id_table(ids)
    return linked.read_lists(tables, options, log)


def read_copies(data: Source, column: str, options: Options, log: Log) -> Cases:
    """Each of several files or frames, or else each sheet of one file, is an imputed copy."""
    parts: list[tuple[Source | Records, Log]]
    if len(found := paths(data)) == 1:
        with naming(label(found[0])):
            sheets = _sheets(found[0], options, log)
            logs = {name: Log() for name in sheets}
            parts = [(_table(sheets[name], options, own), own) for name, own in logs.items()]
        names = list(sheets)
    else:
        parts = [(part, Log()) for part in (data if isinstance(data, list | tuple) else ())]
        names = [*_short_names([re.sub(r"\.\w{6,8}$", "", label(path)) for path in found])]
    if len(parts) < 2 or len({*map(label, found)} - {""}) not in (0, len(found)):
        raise DataError("--copies (Python: copies=) takes two files or sheets or more, each once.")
    if len(set(names)) < len(parts):
        names = [str(number + 1) for number in range(len(parts))]
    read = {}
    for name, (part, own) in zip(names, parts, strict=True):
        with naming("" if len(found) > 1 else f"Copy {name!r}"):
            if isinstance(part, Records):
                one = read_one(part, options, own)
            else:
                one = read_cases(part, options, own)
        read[name] = copies.pooled(one), own
    return copies.stack(read, column, log)


def read_table(data: Source, options: Options, log: Log) -> Records:
    """The one table of a file or an object, before any column has a role."""
    if not (found := paths(data)):
        options.refuse(("sheet", "encoding"), "data in memory")
        return _table(objects.as_table(data), options, log)
    sheets = _sheets(found[0], options, log)
    if len(sheets := _outermost(sheets) or sheets) > 1:
        raise _which_sheet(sheets)
    return _table(sheets.popitem()[1], options, log)


def read_one(table: Records, options: Options, log: Log) -> Cases:
    """A table that is known to hold the data. If it has no lists, it may hold their totals."""
    plain = not (options.source or options.id or options.count or options.lists)
    tallied = plain and tallies.are_named(table) and tallies.read(table, options, log)
    if not tallied:
        try:
            return _cases(table, options, log)
        except NoListsError:
            known = all(map(table.matching, options.count or ()))
            if options.source or options.id or not known:
                raise
            if not (tallied := tallies.read(table, options, log)):
                raise
    return _cases(tallied, replace(options, lists=None, count=None), log)


def _cases(table: Records, options: Options, log: Log) -> Cases:
    if options.count is None and table.counted:
        options = replace(options, count=table.counted)
    options = table.resolve(options)
    if options.source is None and (tables := shapes.id_columns(table, options, log)):
        return linked.read_lists(tables, options, log)
    source = (
        table.find(options.source, "source") if options.source else shapes.labels(table, options)
    )
    if source is None:
        return wide.read(table, options, log)
    if source.blank.any():
        raise DataError(f"{table.holds(source, source.blank)}. Enter the list of each record.")
    log.assign("source", [source])
    if not (spread := shapes.several_sources(table, source, options, log)):
        return linked.read_long(table, source, options, log)
    table, options, ordered = spread
    cases = replace(wide.read(table, options, log), ordered=ordered)
    if log.row == "count":
        shapes.check_exclusive(source, cases, log)
    return cases


def _read_file(path: files.File, options: Options, log: Log) -> Cases:
    sheets = _sheets(path, options, log)
    if (outer := _outermost(sheets)) and len(outer) < len(sheets):
        with suppress(NoListsError):
            cases = _read_sheets(outer, options, own := Log())
            log.extend(own)
            log.note(f"Left out what is inside R lists: {quoted(sheets.keys() - outer.keys(), 4)}.")
            return cases
    return _read_sheets(sheets, options, log)


def _outermost(sheets: files.Sheets) -> files.Sheets:
    return {name: sheet for name, sheet in sheets.items() if not isinstance(name, Nested)}


def _read_sheets(sheets: files.Sheets, options: Options, log: Log) -> Cases:
    """Of several sheets, read the one that holds capture data, or else each as a list of ids."""
    if len(sheets) == 1:
        return read_one(_table(next(iter(sheets.values())), options, log), options, log)
    readable, of_ids, faults = {}, {}, {}
    for name, content in sheets.items():
        own = Log()
        try:
            table = _table(content, options, own)
            with suppress(NoListsError):
                linked.id_columns(table, options, None)
                of_ids[name] = table, Log(list(own.entries), own.met, roles=dict(own.roles))
            readable[name] = _cases(table, options, own), own
        except NoListsError:
            continue
        except DataError as error:
            faults[name] = error
    # A sheet that has lists and a fault in them may well be the one that was meant.
    if len(readable) == 1 and not faults:
        name, (cases, own) = readable.popitem()
        log.note(f"Read {name!r}, the only one of {quoted(sheets)} that has lists.")
        log.extend(own)
        return cases
    if readable or len(of_ids) < 2 or options.source or options.count:
        alike = (
            len(readable) > 1 and len({cases.counts.sum() for cases, _ in readable.values()}) == 1
        )
        raise _which_sheet(
            sorted(sheets, key=lambda name: name not in readable and name not in faults),
            *[choice("each is one imputed copy", copies=True)] * (alike and not faults),
            advice=options.advise("id", "If each is a list, name its ids with {}."),
        )
    names = wildcards(options.lists, of_ids) or tuple(of_ids)
    require_names(names, of_ids, "sheet of ids")
    log.note(f"Each of the sheets {quoted(names)} was read as one list of ids.")
    if options.lists is None and (skipped := [name for name in sheets if name not in of_ids]):
        log.warn(f"Skipped {quoted(skipped)}, where no column of ids was found.")
    for name in names:
        log.extend(of_ids[name][1], f"Sheet {name!r}")
    return linked.read_lists({words.clean_name(n): of_ids[n][0] for n in names}, options, log)


def _read_several(found: list[files.File], options: Options, log: Log) -> Cases:
    tables, named = [], replace(options, lists=None, covariates=None, keep=None)
    for path in found:
        with naming(label(path)):
            tables.append(read_table(path, named, own := Log()))
        log.extend(own, label(path), Path(label(path)).name)
    names = options.lists or _short_names([label(path) for path in found])
    if len(set(names)) == len(names):
        linked.check_not_parts(tables, options)
    options.refuse(("count", "source"), "several files, which are one list each without --copies")
    if not len(found) == len(names) == len(set(names)):
        raise DataError(
            f"The {len(found)} files need a different list name each; got {quoted(names)}."
            + options.advise("lists", "Name them in order with {}.")
        )
    return linked.read_lists(dict(zip(names, tables, strict=True)), options, log)


def _sheets(path: files.File, options: Options, log: Log) -> files.Sheets:
    """The sheet that was asked for, or else those that are not empty."""
    sheets = files.load(path, options, log)
    if options.sheet is None:
        filled = {name: sheet for name, sheet in sheets.items() if len(sheet.columns)}
        return filled or dict([sheets.popitem()])
    if "" in sheets:
        options.refuse(("sheet",), "this kind of file")
    asked = words.fold(str(options.sheet)).strip()
    by_name = {words.fold(name).strip(): name for name in sheets}
    by_number = {str(number): name for number, name in enumerate(sheets, 1)}
    choices = by_number if isinstance(options.sheet, int) else by_number | by_name
    if (name := options.sheet if options.sheet in sheets else choices.get(asked)) is not None:
        return {"": sheets[str(name)]}
    if inside := {name: x for name, x in sheets.items() if name.startswith(f"{options.sheet}$")}:
        return inside
    raise _which_sheet(sheets, advice=f" There is no sheet {options.sheet!r}; count from 1.")


def _table(content: files.Sheet, options: Options, log: Log) -> Records:
    if isinstance(content, pd.DataFrame):
        content = Records.of_frame(content, from_file=True)
    content = cross.read(content, options, log) or content
    if isinstance(content, Grid):
        content = layout.find_table(content, options, log)
    return content.declaring(options, log)


def _which_sheet(sheets: Iterable[str], *more: Choice, advice: str = "") -> DataError:
    each = (choice(f"{name!r} has the data", sheet=str(name)) for name in sheets)
    return ask(f"The file holds {quoted(sheets, 30)}.{advice}", *more, *each).error(NoListsError)


def _short_names(labels: list[str]) -> tuple[str, ...]:
    """File names without their endings and a shared first word: ids-lab.csv is "lab"."""
    names = [re.sub(r"(\.[A-Za-z]\w{1,4}){1,2}$", "", Path(label).name) for label in labels]
    prefix = re.sub(r"[^-_. ]*$", "", os.path.commonprefix(names))  # noqa: RUF071
    short = [name.removeprefix(prefix) for name in names]
    return tuple(map(words.clean_name, short if all(n[:1].isalpha() for n in short) else names))


def paths(data: Source) -> list[files.File]:
    """The files that `data` names. A list of histories such as "0110" names none."""
    if _is_file(data):
        return [cast(files.File, data)]
    if not isinstance(data, list | tuple) or not all(map(_is_file, data)):
        return []
    histories = len(data) > 1 and all(isinstance(x, str) and not x.strip("01.") for x in data)
    return [] if histories else list(data)


def _is_file(data: object) -> bool:
    return isinstance(data, str | os.PathLike | Upload) or hasattr(data, "readline")


def label(path: files.File) -> str:
    if isinstance(path, str | os.PathLike):
        return "standard input" if path == "-" else os.fspath(path)
    return str(getattr(path, "name", ""))
