"""Each method of `pycrr.compare` against true sizes. Run ``python -m benchmarks.accuracy FOLDER``.

FOLDER has sizes.csv, with the columns `file`, `size` and, for counts by number of captures,
`occasions`. The files are in any form that `pycrr.read` takes.
"""

import argparse
import math
from pathlib import Path

import numpy as np
import pandas as pd

import pycrr
from benchmarks.common import print_table
from pycrr.errors import quietly
from pycrr.toolkit import load_data


def estimates(folder: Path, jobs: int | None) -> pd.DataFrame:
    """A row for each table and method."""
    parts = []
    for row in pd.read_csv(folder / "sizes.csv").to_dict("records"):
        occasions = row.get("occasions", math.nan)
        options = {} if math.isnan(occasions) else {"occasions": occasions}
        with quietly():
            data = load_data([folder / row["file"]], options)
            methods = pycrr.compare(data, n_jobs=jobs).methods
        parts.append(methods.assign(table=Path(row["file"]).stem, truth=row["size"]))
    found = pd.concat(parts, ignore_index=True)
    found["held"] = (found["lower"] <= found["truth"]) & (found["truth"] <= found["upper"])
    return found


def method_row(title: str, rows: pd.DataFrame) -> list[object]:
    fitted = rows.dropna(subset="size")
    errors, missed = np.log(fitted["size"] / fitted["truth"]), fitted[~fitted["held"]]
    return [
        title,
        f"{len(rows)} ({len(rows) - len(fitted)})",
        f"{math.expm1(errors.median()):+z.0%}",
        f"{math.sqrt((errors**2).mean()):.2f}",
        f"{fitted['held'].sum()} of {len(fitted)}",
        f"{(fitted['upper'] / fitted['lower']).median():.2f}",
        f"{missed['warnings'].map(bool).sum()} of {len(missed)}",
    ]


def table_row(name: str, rows: pd.DataFrame) -> list[object]:
    counted, truth = rows[rows["counted"]], rows["truth"].iloc[0]
    if counted.empty:
        return [name, f"{truth:,}", 0, "none", "no range", ""]
    lower, upper = counted["lower"].min(), counted["upper"].max()
    return [
        name,
        f"{truth:,}",
        len(counted),
        f"{counted['size'].min():,.0f} to {counted['size'].max():,.0f}",
        f"{lower:,.0f} to {upper:,.0f}".replace("inf", "no limit"),
        "yes" if lower <= truth <= upper else "**no**",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    found = estimates(arguments.folder, arguments.jobs)
    print_table(
        [
            *("Method", "Tables (no estimate)", "Median error", "RMS error of log size"),
            *("Interval holds the truth", "Median upper ÷ lower", "Misses that warn"),
        ],
        (method_row(*group) for group in found.groupby("title", sort=False)),
    )
    print()
    print_table(
        ["Table", "True size", "Methods counted", "Their sizes", "The range", "Truth inside"],
        (table_row(*group) for group in found.groupby("table", sort=False)),
    )
