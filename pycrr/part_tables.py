"""A table of groups or strata, as it is shown and as JSON."""

import re

import pandas as pd

from pycrr._text import label
from pycrr.summary import labelled_rows

LOWER_FIGURE = " (a lower figure: some groups count only their observed cases)"
_REASONS_SHOWN = 10
_SHARES = {"estimate": "completeness", "lower": "completeness_lower", "upper": "completeness_upper"}


def shown_parts(parts: pd.DataFrame) -> pd.DataFrame:
    """The table of a summary. Averaged limits stand beside the averaged size and error."""
    averaged = (parts["method"] == "averaged").any()
    hidden = ["averaged_lower", "averaged_upper"]
    hidden += ["size_se"] if averaged else ["averaged_size", "averaged_se"]
    if "no_estimate" not in parts:
        shown = parts.drop(columns=["method", *hidden], errors="ignore")
        return shown.assign(observed=parts["observed"].round(1).map("{:,.10g}".format))
    table = _labelled(parts).drop(columns=hidden, errors="ignore")
    shown = table.filter(["observed", "size", "size_se", "lower", "upper", "averaged_size"])
    shown = shown.map(lambda x: "-" if pd.isna(x) else f"{x:,.1f}")
    shown["observed"] = table["observed"].round(1).map("{:,.10g}".format)
    if table["model"].nunique() > 1:
        shown["model"] = table["model"].fillna("-")
    return shown


def no_estimate_table(parts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The groups without an estimate and their reasons, under a caption, if there are any."""
    if "no_estimate" not in parts or not len(failed := _labelled(parts)["no_estimate"].dropna()):
        return {}
    more = f" (the first {_REASONS_SHOWN} of {len(failed):,}; --csv and --json have all)"
    reasons = failed.head(_REASONS_SHOWN)
    reasons = reasons.str.ljust(reasons.str.len().max()).rename("").to_frame()
    return {"No estimate" + more * (len(failed) > _REASONS_SHOWN): reasons}


def part_rows(parts: pd.DataFrame, kind: str, level: float) -> list[dict[str, object]]:
    """The rows of ``by_group`` or ``by_stratum`` in JSON, with the columns of limits nested."""
    if kind == "group":
        parts = parts.astype(object).where(parts.notna(), None)
    lists = [
        found[1] for name in parts if (found := re.fullmatch(r"(?s)completeness\[(.*)]", name))
    ]
    rows = labelled_rows(parts, kind)
    for row in rows:
        for prefix, method in (("", row.pop("method")), ("averaged_", "averaged")):
            if f"{prefix}lower" in row:
                limits = {key: row.pop(prefix + key) for key in ("lower", "upper")}
                interval = {**limits, "level": level, "method": method}
                row[f"{prefix}interval"] = None if row.get("no_estimate") else interval
        if lists:
            row["completeness"] = {
                name: {key: row.pop(f"{column}[{name}]") for key, column in _SHARES.items()}
                for name in lists
            }
    return rows


def _labelled(parts: pd.DataFrame) -> pd.DataFrame:
    names = ", ".join(map(str, parts.index.names))
    return parts.set_axis(pd.Index([label(key) for key in parts.index], name=names))
