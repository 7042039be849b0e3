"""The made-up files that the manual's examples read."""

import numpy as np
import pandas as pd

SIZE = 1200  # the true size, which the pages quote


def cases() -> pd.DataFrame:
    """A row for each patient on a list. The laboratory finds hospital patients more often."""
    draw = np.random.RandomState(1)  # NumPy keeps this stream the same in every version
    region = draw.choice(["north", "south", "west"], SIZE, p=[0.45, 0.35, 0.2])
    hospital = draw.rand(SIZE) < 0.45
    lab = draw.rand(SIZE) < np.where(hospital, 0.55, 0.3)
    doctor = draw.rand(SIZE) < np.where(region == "west", 0.3, 0.45)
    lists = pd.DataFrame({"hospital": hospital, "lab": lab, "doctor": doctor})
    table = lists.map({True: "yes", False: "no"}.get).assign(region=region)[lists.any(axis=1)]
    table.insert(0, "id", [f"P{number:03}" for number in range(1, len(table) + 1)])
    return table


def visits() -> pd.DataFrame:
    """How many clients came once, twice and so on. Some come far more readily than others."""
    draw = np.random.RandomState(2)
    times = pd.Series(draw.poisson(draw.gamma(2, 0.6, SIZE)), name="visits")
    return times[times > 0].value_counts().sort_index().reset_index()


def pond() -> pd.DataFrame:
    """Five days of catching, marking and releasing fish."""
    draw = np.random.RandomState(3)
    caught = draw.rand(5, SIZE) < 0.08
    marked = caught.cumsum(axis=0) > caught
    totals = {"caught": caught.sum(axis=1), "recaptured": (caught & marked).sum(axis=1)}
    return pd.DataFrame({"day": range(1, 6), **totals})


def files() -> dict[str, str]:
    """The text of each file, by name."""
    makers = (cases, visits, pond)
    return {f"{m.__name__}.csv": m().to_csv(index=False, lineterminator="\n") for m in makers}
