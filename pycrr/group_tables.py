"""A table of groups, as it is shown and as JSON."""

from collections.abc import Sequence

import pandas as pd

from pycrr._text import label
from pycrr.summary import labelled_rows

LOWER_FIGURE = " (a lower figure: some groups count only their observed cases)"
_REASONS_SHOWN = 10


def group_tables(table: pd.DataFrame, level: float) -> dict[str, pd.DataFrame]:
    """The tables of a summary, by caption."""
    names = ", ".join(map(str, table.index.names))
    table = table.set_axis(pd.Index([label(key) for key in table.index], name=names))
    shown = table[["observed", "size", "size_se", "lower", "upper"]].map(_cases)
    shown["observed"] = table["observed"].round(1).map("{:,.10g}".format)
    if table["model"].nunique() > 1:
        shown["model"] = table["model"].fillna("-")
    tables = {f"By group, with {level * 100:g}% intervals": shown}
    if "averaged_size" in table:
        averages = table[["averaged_size", "averaged_lower", "averaged_upper"]].map(_cases)
        tables["Averaged over models"] = averages.set_axis(["size", "lower", "upper"], axis=1)
    if len(failed := table["no_estimate"].dropna()):
        more = f" (the first {_REASONS_SHOWN} of {len(failed):,}; --csv and --json have all)"
        reasons = failed.head(_REASONS_SHOWN)
        reasons = reasons.str.ljust(reasons.str.len().max()).rename("").to_frame()
        tables["No estimate" + more * (len(failed) > _REASONS_SHOWN)] = reasons
    return tables


def group_json(table: pd.DataFrame, lists: Sequence[str], level: float) -> list[dict[str, object]]:
    """The rows of ``by_group``."""
    rows = []
    for row in labelled_rows(table.astype(object).where(table.notna(), None), "group"):
        exists = row["no_estimate"] is None
        limits = {key: row.pop(key) for key in ("lower", "upper", "method")}
        row["interval"] = {**limits, "level": level} if exists else None
        if "averaged_lower" in row:
            limits = {key: row.pop(f"averaged_{key}") for key in ("lower", "upper")}
            averaged = {**limits, "level": level, "method": "averaged"}
            row["averaged_interval"] = averaged if exists else None
        row["completeness"] = {
            name: {
                "estimate": row.pop(f"completeness[{name}]"),
                **{key: row.pop(f"completeness_{key}[{name}]") for key in ("lower", "upper")},
            }
            for name in lists
        }
        rows.append(row)
    return rows


def _cases(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:,.1f}"
