"""Results laid out for reading."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Self

import pandas as pd


class Summary(str):
    """Text that prints as it is in a terminal, and as tables in Jupyter.

    It keeps the parts that it was made `of`, for those who lay them out in another way.
    """

    facts: Mapping[str, str]
    tables: Mapping[str, pd.DataFrame]
    warnings: Sequence[str]
    notes: Sequence[str]
    _html: str

    @classmethod
    def of(
        cls,
        title: str,
        facts: Mapping[str, str],
        tables: Mapping[str, pd.DataFrame] | None = None,
        warnings: Sequence[str] = (),
        notes: Sequence[str] = (),
    ) -> Self:
        """Lay out a title, labelled facts, captioned tables, warnings and notes."""
        facts = {key: text for key, text in facts.items() if text}
        width = max(map(len, facts), default=0)
        text = [title, "\n".join(f"{key:<{width}}  {value}" for key, value in facts.items())]
        page = [
            f"<p><strong>{html.escape(title)}</strong></p>",
            pd.Series(facts, dtype=object).to_frame().to_html(header=False),
        ]
        with pd.option_context("display.max_colwidth", None):
            for caption, table in (tables or {}).items():
                layout = {"float_format": number, "max_rows": 80, "na_rep": "-"}
                text.append(f"{caption}\n{table.to_string(**layout)}")
                page.append(f"<p>{html.escape(caption)}</p>{table.to_html(**layout)}")
        for kind, remarks in (("Warning", warnings), ("Note", notes)):
            text.append("\n".join(f"{kind}: {remark}" for remark in remarks))
            page += [f"<p><strong>{kind}:</strong> {html.escape(x)}</p>" for x in remarks]
        summary = cls("\n\n".join(part for part in text if part))
        summary._html = "\n".join(page)
        vars(summary).update(facts=facts, tables=tables or {}, warnings=warnings, notes=notes)
        return summary

    def followed_by(self, paragraphs: Sequence[str], wrap: bool = False) -> Self:
        """This summary, then some paragraphs or other summaries."""
        fill = partial(textwrap.fill, width=100, subsequent_indent="  ", break_on_hyphens=False)
        texts = ["\n".join(map(fill, p.splitlines())) if wrap else p for p in paragraphs]
        pages = [
            p._html if isinstance(p, Summary) else f"<p>{html.escape(p)}</p>".replace("\n", "<br>")
            for p in paragraphs
        ]
        summary = type(self)("\n\n".join([self, *texts]))
        vars(summary).update(vars(self), _html="\n".join([self._html, *pages]))
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def coefficient_table(params: pd.Series, bse: pd.Series) -> pd.DataFrame:
    """Estimates, standard errors and Wald tests."""
    z = params / bse
    p = [math.erfc(abs(value) / math.sqrt(2)) for value in z]
    return pd.DataFrame({"estimate": params, "se": bse, "z": z, "p": p})


def number(value: float) -> str:
    """A number for reading: one decimal from 100 up, four below."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else f"{value}"
    return f"{value:,.1f}" if abs(value) >= 100 else f"{round(value, 4) + 0:.4f}"


def labelled_rows(table: pd.DataFrame, key: str) -> list[dict[str, object]]:
    """A table's rows for JSON, each with its index under `key`, from column to level."""
    keys = table.index.to_frame(index=False).astype(object)
    labels = keys.where(keys.notna(), None).to_dict("records")
    rows = zip(labels, table.to_dict("records"), strict=True)
    return [{key: label, **row} for label, row in rows]


def with_completeness(table: pd.DataFrame, cases: pd.DataFrame) -> pd.DataFrame:
    """Add each list's share of each row's size, with its limits."""
    divisors = {
        "completeness": "size",
        "completeness_lower": "upper",
        "completeness_upper": "lower",
    }
    columns = {
        f"{kind}[{name}]": cases[name] / table[divisor].clip(lower=table["observed"])
        for name in cases
        for kind, divisor in divisors.items()
    }
    return pd.concat([table, pd.DataFrame(columns)], axis=1)
