"""Columns held as codes and distinct values, so that each value is interpreted once."""

import datetime
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pycrr._codes import row_codes
from pycrr._flags import names as split_names
from pycrr._typing import Bools, Floats, Ints
from pycrr.data._reading import words
from pycrr.data._reading.request import (
    MAX_COLUMNS,
    Log,
    NoListsError,
    Options,
    check_limit,
    option,
    quoted,
)
from pycrr.errors import DataError

Texts = NDArray[np.object_]
Marks = NDArray[np.int8]
BLANK, OTHER = -1, 2  # beside 0 and 1 in `Column.marks`
MEANINGS = {"yes": 1, "no": 0, "missing": BLANK}
_MOST_SPELLINGS = 2_000
_MOST_HASHED = 2**20
_FEW_LEVELS = 8  # for which comparing is quicker than indexing


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `levels[codes[i]]`. Levels are Arrow's strings, or a frame's own values.

    `declared` has the meaning of each code that the user gave, by its `words.spelling`.
    `heading` is its name in the file, and is empty for a column that the reader made.
    """

    name: str
    codes: Ints
    levels: pa.StringArray | pd.Index
    named: bool = True
    declared: Mapping[str, int] = field(default_factory=dict)
    heading: str = ""

    @classmethod
    def of_series(cls, name: str, series: pd.Series, *, named: bool = True) -> Self:
        try:
            codes, levels = pd.factorize(series, use_na_sentinel=False)
        except TypeError:  # cells that hold lists or dicts
            codes, levels = pd.factorize(series.map(str))
        return cls(name, narrow(codes, len(levels)), pd.Index(levels), named)

    @classmethod
    def of_texts(cls, name: str, cells: Sequence[str] | pa.StringArray) -> Self:
        return cls(name, *number_texts(pa.array(cells, pa.string())))

    @property
    def typed(self) -> bool:
        return isinstance(self.levels, pd.Index)

    @cached_property
    def text(self) -> Texts:
        """Each level as text, empty where it is missing. Ask `strings` of a column of ids."""
        return self._text(self.levels)

    @cached_property
    def strings(self) -> pa.StringArray:
        """`text` without a Python object for each level."""
        return pa.array(self.text, pa.string()) if self.typed else self.levels

    @cached_property
    def tally(self) -> Ints:
        """The number of rows at each level."""
        if len(self.levels) <= _FEW_LEVELS:
            return np.array([np.count_nonzero(self.codes == k) for k in range(len(self.levels))])
        return narrow(np.bincount(self.codes, minlength=len(self.levels)), len(self.codes))

    @cached_property
    def meanings(self) -> Marks:
        """What the user declared each level to mean, or OTHER."""
        meanings = np.full(len(self.levels), OTHER, dtype=np.int8)
        if self.declared:
            for level, text in self.sample.items():
                meanings[level] = self.declared.get(words.spelling(text), OTHER)
            for code, meaning in self.declared.items():
                meanings[self.among([code, code.upper(), f"{code}.0"])] = meaning
        return meanings

    @cached_property
    def blank(self) -> Bools:
        """Which levels are empty, or a word or code for missing."""
        blank = np.asarray(self.levels.isna()) if self.numeric else self.among(words.MISSING)
        return blank | (self.meanings == BLANK)

    @cached_property
    def marks(self) -> Marks:
        """What each level says about membership: 1, 0, BLANK or OTHER."""
        marks = np.full(len(self.levels), OTHER, dtype=np.int8)
        for level, text in self.sample.items():
            meaning = words.mark(text)
            marks[level] = OTHER if meaning is None else meaning
        marks[self.blank] = BLANK
        return np.where(self.meanings == OTHER, marks, self.meanings)

    @cached_property
    def sample(self) -> dict[int, str]:
        """The levels worth a close look: all, or of thousands the commonest and the first."""
        if len(self.levels) <= _MOST_SPELLINGS:
            return dict(enumerate(self.text))
        repeated = np.flatnonzero(self.tally > 1)
        repeated = repeated[np.argsort(self.tally[repeated], kind="stable")[-_MOST_SPELLINGS:]]
        levels = np.union1d(repeated, np.arange(200))
        return dict(zip(levels.tolist(), self._text(self.levels.take(levels)), strict=True))

    @cached_property
    def values(self) -> dict[int, str]:
        """The `sample` without its blanks."""
        return {level: text for level, text in self.sample.items() if not self.blank[level]}

    @cached_property
    def pair(self) -> list[str]:
        """Its two values in sorted order, if it has two and at most a few strays."""
        levels = sorted(self.values, key=lambda k: -self.tally[k])[:2] * (2 <= self.distinct <= 5)
        usual = self.tally[levels].sum() >= 0.85 * self.filled
        return sorted(self.values[level] for level in levels if usual)

    @property
    def numeric(self) -> bool:
        """Whether a frame held this column as numbers."""
        return self.typed and self.levels.dtype.kind in "iuf"

    @cached_property
    def filled(self) -> int:
        """The number of rows that are not blank."""
        return len(self.codes) - int(self.tally[self.blank].sum())

    @cached_property
    def distinct(self) -> int:
        """The number of different values that are not blank."""
        return len(self.levels) - int(self.blank.sum())

    def among(self, texts: Iterable[str]) -> Bools:
        """Which levels are one of these."""
        if self.typed or len(self.levels) <= _MOST_SPELLINGS:
            return np.fromiter(map(frozenset(texts).__contains__, self.text), bool)
        return np.asarray(pc.is_in(self.levels, pa.array(list(texts), pa.string())))

    def matches(self, pattern: str) -> Bools:
        """Which levels hold a match of this regular expression."""
        return np.asarray(pc.match_substring_regex(self.strings, pattern))

    def rows_at(self, levels: Bools) -> Bools:
        """Which rows hold one of these levels."""
        rest = levels.sum() > len(levels) / 2
        if len(few := np.flatnonzero(levels != rest).tolist()) > _FEW_LEVELS:
            return levels.take(self.codes)
        rows = np.zeros(len(self.codes), dtype=bool)
        for level in few:
            rows |= self.codes == level
        return ~rows if rest else rows

    def rows_marked(self, meaning: int) -> int:
        return int(self.tally[self.marks == meaning].sum())

    def by_pattern(self, patterns: Ints, counts: Floats) -> Floats:
        """The sum of the counts, with a row for each level and a column for each pattern."""
        width = int(patterns.max()) + 1
        cells = self.codes.astype(np.intp) * width + patterns
        return np.bincount(cells, counts, len(self.levels) * width).reshape(-1, width).astype(float)

    def level(self, code: int) -> str:
        few = len(self.levels) <= _MOST_SPELLINGS
        return str(self.text[code] if few else self._text(self.levels[code : code + 1])[0])

    def cell(self, row: int) -> str:
        return self.level(int(self.codes[row]))

    def only(self, level: int) -> Bools:
        """A truth value for each level, true for this one."""
        return np.arange(len(self.levels)) == level

    def take(self, rows: Ints | Bools) -> Self:
        """These rows, without the levels that they do not use."""
        taken = replace(self, codes=self.codes[rows])
        if (used := taken.tally > 0).all():
            return taken
        renumber = narrow(np.cumsum(used, dtype=np.int32) - 1, len(used))
        levels = self.levels.take(np.flatnonzero(used))
        return replace(self, codes=renumber.take(taken.codes), levels=levels)

    def _text(self, levels: pa.StringArray | pd.Index) -> Texts:
        if not self.typed:
            return levels.to_numpy(zero_copy_only=False)
        texts = np.fromiter(map(as_text, levels), object, len(levels))
        texts[np.asarray(levels.isna())] = ""
        return texts


@dataclass(frozen=True, eq=False)
class Records:
    """Named columns, with the number by which the user knows each row."""

    columns: list[Column]
    row_numbers: Ints
    from_file: bool = False
    separator: str = ""
    total: dict[str, str] | None = None  # the row of totals that was below the table
    counted: tuple[str, ...] = ()  # the columns of counts, where the format says which they are

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, *, from_file: bool = False) -> Self:
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        check_limit(frame.shape[1], MAX_COLUMNS, "columns")
        named = list(frame.columns) != list(range(frame.shape[1]))
        names = [words.clean_name(name) if named else f"c{name + 1}" for name in frame.columns]
        columns = [
            Column.of_series(name, frame.iloc[:, j], named=named) for j, name in enumerate(names)
        ]
        return cls(columns, np.arange(1, len(frame) + 1, dtype=np.int32), from_file)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __post_init__(self) -> None:
        if not self.columns or not len(self):
            raise NoListsError("There are no rows of data. Give a row per case or per pattern.")

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def take(self, rows: Ints | Bools) -> Self:
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, row_numbers=self.row_numbers[rows])

    def declaring(self, options: Options, log: Log) -> Self:
        """With the user's codes for yes, no and missing, and with each column in the log."""
        codes = {
            words.spelling(code): meaning
            for keyword, meaning in MEANINGS.items()
            for code in getattr(options, keyword) or ()
        }
        columns = [replace(c, declared=codes, heading=c.name) for c in self.columns]
        log.met.update(*(np.unique(column.meanings).tolist() for column in columns if codes))
        log.assign("unused", columns)
        return replace(self, columns=columns)

    def resolve(self, options: Options) -> Options:
        """With "a,b" as two names and "in_*" as all that match, unless a column is so named."""
        for keyword in ("id", "count", "keep", "covariates", "lists"):
            names = getattr(options, keyword)
            if (
                names
                and len(names) == 1
                and keyword in ("id", "count")
                and not self.matching(names[0])
            ):
                names = tuple(split_names(names[0])) or names
            if names and not (keyword == "lists" and options.source):
                free = [name for name in self.names if name in names or name not in options.columns]
                changed: dict[str, Any] = {keyword: wildcards(names, free)}
                options = replace(options, **changed)
        return options

    def matching(self, name: str) -> list[Column]:
        """The columns of this name, or else those that differ from it in case or accents only."""
        exact = [column for column in self.columns if column.name == name]
        return exact or [c for c in self.columns if words.fold(c.name) == words.fold(name)]

    def find(self, name: str, keyword: str | None = None) -> Column:
        """The column that an option names."""
        if not (found := self.matching(name)):
            close = difflib.get_close_matches(name, self.names, n=1)
            raise NoListsError(
                f"There is no column {name!r}{f' for {option(keyword)}' if keyword else ''}. "
                + (f"Did you mean {close[0]!r}? " if close else "")
                + f"The columns are {quoted(self.names, 30)}."
            )
        require_distinct([found[0].name] * len(found))
        return found[0]

    def first(self, column: Column, levels: Bools) -> str:
        """The value that `holds` quotes."""
        return column.cell(int(levels[column.codes].argmax()))

    def holds(self, column: Column, levels: Bools) -> str:
        """The start of a message about the first row at one of these levels."""
        rows = levels[column.codes]
        row, others = int(rows.argmax()), int(rows.sum()) - 1
        value = f"holds {quoted([column.cell(row)])}" if column.cell(row) else "is blank"
        more = f" (and {others:,} more row(s) have this fault)" if others else ""
        return f"Column {column.name!r} {value} in row {self.row_numbers[row]}{more}"


def as_text(value: object) -> str:
    """A cell as it would be typed: the float 7.0 is "7"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return "" if value is None else str(value).strip()


def number_texts(texts: pa.StringArray) -> tuple[Ints, pa.StringArray]:
    """Number the distinct texts: in order of appearance, unless there are millions."""
    if len(texts) <= _MOST_HASHED:
        encoded = pc.dictionary_encode(texts)
        return narrow(encoded.indices.to_numpy(), len(encoded.dictionary)), encoded.dictionary
    # One hash table would be five times the size of the texts, so split them by their last letter.
    endings = pc.dictionary_encode(pc.binary_slice(texts.cast(pa.binary()), -1))
    part = narrow(endings.indices.to_numpy(), 256) % 10
    codes, levels = np.empty(len(texts), dtype=np.int32), list[pa.StringArray]()
    for rows in (np.flatnonzero(part == k) for k in range(10)):
        encoded = pc.dictionary_encode(texts.take(rows))
        codes[rows] = encoded.indices.to_numpy() + sum(map(len, levels))
        levels.append(encoded.dictionary)
    return codes, pa.concat_arrays(levels)


def wildcards(asked: Sequence[str] | None, known: Collection[str]) -> tuple[str, ...]:
    """The names, with each that holds a * replaced by the known ones that it matches."""
    names: list[str] = []
    for name in asked or ():
        pattern = ".*".join(map(re.escape, words.fold(name).split("*")))
        found = [x for x in known if "*" in name and re.fullmatch(pattern, words.fold(x))]
        names += [x for x in found if x not in names] if found and name not in known else [name]
    return tuple(names)


def combinations(columns: Sequence[Column], *codes: Ints) -> int:
    """The number of different rows in these columns and codes."""
    arrays = [*codes, *(column.codes for column in columns)]
    return int(row_codes(arrays, len(arrays[0])).max()) + 1 if arrays else 1


def require_distinct(names: Iterable[str]) -> None:
    for name, times in Counter(names).items():
        if times > 1:
            raise DataError(f"The name {name!r} is used {times} times. Give each column its own.")


def narrow(values: Ints, largest: int) -> Ints:
    return values.astype(np.min_scalar_type(-largest - 1), copy=False)
