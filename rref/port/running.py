"""Run a port one top-level statement at a time, and record what each does.

A value is known by its variable and by how many statements have set that variable, and output by
how many have printed. So a record can be matched with R's after the file has been edited.
"""

import ast
import contextlib
import io
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pycrr.compat import base, lccr, lcmcr, rcapture, stats
from pycrr.errors import PycrrWarning
from rref.files import Stamps, stamps, written
from rref.port.trace import SEED, written_text

_FITTERS = [(stats, "glm"), (stats, "update"), (lcmcr, "lcmCR_PostSampl")]
_FITTERS += [(module, name) for module in (rcapture, lccr) for name in module.__all__]
MOST_SHOWN = 30


@dataclass
class Output:
    """What one statement printed or wrote, and the values that it showed."""

    printed: str = ""
    files: dict[str, str] = field(default_factory=dict)
    shown: list[Any] = field(default_factory=list)


@dataclass
class Run:
    """One run of a port.

    Attributes
    ----------
    reseed
        Added to every seed, to see how random output varies.
    patches
        By a fit's key: a change to make to its result.
    journals, journal
        What R did for the port's R lines in earlier runs, and in this one.
    settings
        More for `base.OVERRIDES`.
    values
        By variable: a copy after each statement that set it.
    fits
        By key, which is the function and the number of its call: the result or the error, and the
        warnings. Only the first `most` of a statement are kept.
    """

    file: Path
    inputs: Path
    outputs: Path
    stored: dict[str, Any]
    most: int = 50
    reseed: int = 0
    patches: Mapping[str, Callable[[Any], None]] = field(default_factory=dict)
    journals: Sequence[list[Any]] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    journal: list[Any] = field(default_factory=list)
    space: dict[str, Any] = field(default_factory=dict)
    values: dict[str, list[Any]] = field(default_factory=dict)
    output: list[Output] = field(default_factory=list)
    fits: dict[str, tuple[Any, list[str]]] = field(default_factory=dict)
    calls: Counter[str] = field(default_factory=Counter)
    errors: list[tuple[int, BaseException]] = field(default_factory=list)
    stopped: bool = False
    seconds: float = 0.0

    def __post_init__(self) -> None:
        self.space |= {"__file__": str(self.file), "__name__": "ported"}
        self._shown: list[Any] = []
        self._before: Counter[str] = Counter()
        self._written: Stamps = {}

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        show, seed = base.show, base.set_seed

        def showing(x: Any, *more: Any, **options: Any) -> Any:
            self._shown += [base.copy(x) if hasattr(x, "shape") else x] * (
                len(self._shown) < MOST_SHOWN
            )
            return show(x, *more, **options)

        changes = {
            (base, "show"): showing,
            (base, "set_seed"): lambda x: seed(base.one(x) + self.reseed),
        }
        changes |= {(module, name): self._fitter(module, name) for module, name in _FITTERS}
        originals = {place: getattr(*place) for place in changes}
        base.OVERRIDES.update(inputs=self.inputs, outputs=self.outputs, stored=self.stored)
        base.OVERRIDES.update(self.settings, everything=True, journals=self.journals)
        base.OVERRIDES["keep_journal"] = partial(setattr, self, "journal")
        seed(SEED + self.reseed)
        try:
            for place, function in changes.items():
                setattr(*place, function)
            with warnings.catch_warnings(record=True) as self._caught, np.errstate(all="ignore"):
                warnings.simplefilter("ignore")
                warnings.simplefilter("always", PycrrWarning)
                yield
        finally:
            base.OVERRIDES.clear()
            for place, function in originals.items():
                setattr(*place, function)

    def _fitter(self, module: Any, name: str) -> Any:
        function, family = getattr(module, name), fit_family(name)
        if isinstance(function, type):
            return function

        def fitter(*given: Any, **options: Any) -> Any:
            self._caught.clear()
            try:
                result = function(*given, **options)
            except Exception as error:
                result = error
            self.calls[family] += 1
            if self.calls[family] - self._before[family] <= self.most:
                key = f"{family} {self.calls[family]}"
                self.fits[key] = result, list(dict.fromkeys(str(x.message) for x in self._caught))
                if key in self.patches and not isinstance(result, Exception):
                    self.patches[key](result)
            if isinstance(result, Exception):
                raise result
            return result

        return fitter

    def execute(self, source: str, halt: bool = False) -> BaseException | None:
        """Run source, and return the first error. It goes on after one, unless it is to `halt`."""
        first, start = len(self.errors), time.monotonic()
        for statement in ast.parse(source).body:
            if halt and self.stopped:
                break
            self._shown, self._before, console = [], self.calls.copy(), io.StringIO()
            try:
                with contextlib.redirect_stdout(console), contextlib.redirect_stderr(io.StringIO()):
                    exec(compile(ast.Module([statement], []), str(self.file), "exec"), self.space)
            except (Exception, SystemExit) as error:  # the port's own, whatever it is
                self.errors.append((statement.lineno, error))
                self.stopped |= not ast.unparse(statement).startswith("if PORT.shows(")
                for name in _stored(statement):
                    self.space.pop(name, None)
            for name in _stored(statement):
                value = self.space.get(name, MISSING)
                plain = hasattr(value, "shape") or type(value) in (list, dict)
                self.values.setdefault(name, []).append(base.copy(value) if plain else value)
            if (files := self._new_files()) or console.getvalue():
                self.output.append(Output(console.getvalue(), files, self._shown))
        self.seconds += time.monotonic() - start
        return self.errors[first][1] if len(self.errors) > first else None

    def _new_files(self) -> dict[str, str]:
        before, self._written = self._written, stamps(self.outputs)
        return {path.name: written_text(path) for path in written(before, self._written)}


MISSING: Any = object()


def fit_family(name: str) -> str:
    """One name for R's function and for Python's, and for the twins that Rcapture confuses."""
    name = {"update": "glm"}.get(name, name).replace(".", "_")
    return "confint" if name.startswith("confint") else name.removesuffix("_t").removesuffix("_0")


def _stored(statement: ast.AST) -> set[str]:
    """The variables that a statement sets or changes, outside its functions."""
    if isinstance(statement, ast.FunctionDef | ast.Lambda | ast.ListComp | ast.DictComp):
        return set()
    names = set().union(*map(_stored, ast.iter_child_nodes(statement)))
    changes = isinstance(getattr(statement, "ctx", None), ast.Store | ast.Del)
    if changes or (isinstance(statement, ast.Attribute) and statement.attr == "append"):
        while isinstance(statement, ast.Attribute | ast.Subscript):
            statement = statement.value
        names |= {statement.id} if isinstance(statement, ast.Name) else set()
    return names
