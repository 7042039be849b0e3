"""An R expression on the rows of a table, to choose or to group them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from pycrr.errors import ModelError
from pycrr.formula.evaluation import SHORTHAND, compute, suggestion
from pycrr.formula.language import Node, read, spell_name
from pycrr.rvalues.vectors import is_logical


@dataclass(frozen=True)
class Expression:
    """An expression that has been read, and the `columns` that it uses.

    Examples
    --------
    >>> import pandas as pd
    >>> people = pd.DataFrame({"age": [12, 40, None], "sex": ["F", "F", "M"]})
    >>> adult = Expression.of("age >= 18", people.columns)
    >>> adult.columns, adult.test(people).tolist()
    (('age',), [False, True, <NA>])
    >>> Expression.of("cut(age, c(0, 18, Inf))", people.columns).values(people).tolist()
    ['(0,18]', '(18,Inf]', nan]
    """

    text: str
    columns: tuple[str, ...]
    _node: Node

    @classmethod
    def of(cls, text: str, columns: Iterable[str]) -> Self:
        """Read `text`, whose variables are among `columns`. A column's name needs no quotes."""
        if not isinstance(text, str):
            raise ModelError(f'The expression is {text!r}. Give text such as "age >= 18".')
        names = [str(name) for name in columns]
        node = read(spell_name(text.strip()) if text.strip() in names else text)
        for name in node.names():
            if name not in names and name not in SHORTHAND:
                raise ModelError(
                    f"{text!r} names {name!r}, which is not a column. {suggestion(name, names)} "
                    "Text needs quotes."
                )
        if not (used := tuple(name for name in node.names() if name in names)):
            raise ModelError(f"{text!r} uses no column. Choose from: {', '.join(names[:30])}.")
        # Elsewhere F and T are truth values, but `sex == F` is nearly always a slip.
        compared = (side for x in node.walk() if x.kind in ("==", "!=") for side in x.parts)
        if short := next((x.text for x in compared if x.text in {"F", "T"} - {*names}), None):
            whole = "TRUE" if short == "T" else "FALSE"
            raise ModelError(f'In {text!r}, write "{short}" for the letter, or else {whole}.')
        return cls(text, used, node)

    def values(self, frame: pd.DataFrame) -> pd.Series:
        """A value for each row: numbers, text, a Categorical, or truth values with NA."""
        if self._node.kind == "name":
            return frame[self.columns[0]]
        found = compute(self._node, {name: frame[name] for name in self.columns})
        if np.shape(found) != (len(frame),):
            raise ModelError(f"{self.text!r} does not give one value for each row. Correct it.")
        return pd.Series(found, frame.index, name=self.text)

    def test(self, frame: pd.DataFrame) -> pd.Series:
        """Whether it holds in each row: true, false, or NA where a missing value decides."""
        found = self.values(frame)
        if found.dtype != bool and not is_logical(found.array):
            raise ModelError(
                f'{self.text!r} is not true or false for each row. Compare it, as in "age >= 18".'
            )
        return found.astype("boolean")
