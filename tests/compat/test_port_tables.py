"""A port's guard on the tables that it reads."""

import datetime

import pandas as pd
import pytest

from pycrr.compat import base

FIRST = pd.DataFrame({"A": [1, 0, 1], "B": [0, 1, 1], "área": [*"xyx"], "cases": [30, 41, 9]})
WORDS = {"variables": ["year"], "parts": ["case", "A"], "mentions": ["cases", "year", "A"]}


@pytest.fixture
def port(monkeypatch):
    monkeypatch.setitem(base.OVERRIDES, "stored", {"tables": {}, "words": WORDS})
    port = base.Port("ported.py", version=3)
    with monkeypatch.context() as first_run:
        first_run.setitem(base.OVERRIDES, "learning", True)
        port.table(FIRST, "line 4")
    return port


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (FIRST.assign(cases=["30", "<5", "9"]), "cases now holds text, where it held numbers"),
        (FIRST.assign(área=datetime.date(2020, 1, 1)), "área now holds dates"),
        (FIRST.assign(year=2021), "may take for the script's variable year"),
        (FIRST.assign(case_id=7), r"may take for \$case"),
        (FIRST.drop(columns="cases"), "cases is gone"),
    ],
)
def test_some_changes_always_stop_it(port, table, words):
    with pytest.raises(base.NotPorted, match=f"Stopped at line 4: .*{words}"):
        port.table(table, "line 4")


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        ("blanks", FIRST.assign(área=["x", "", "y"])),
        ("blanks", FIRST.assign(cases=[30, None, 9])),
        ("labels", FIRST.assign(área=[*"xyz"])),
        ("labels", FIRST.assign(área="x")),
        ("empty", FIRST.assign(cases=[30, 41, 0])),
        ("empty", FIRST[:2]),
        ("large", FIRST.assign(cases=FIRST.cases * 1000)),
        ("columns", FIRST.assign(Age=5)),
    ],
)
def test_others_stop_it_only_where_the_proof_asked(port, kind, table):
    assert port.table(table, "line 4") is table
    port.table(FIRST.assign(cases=[50, 60, 11]), "line 4", stop_on=kind)
    with pytest.raises(base.NotPorted, match="Stopped at line 4"):
        port.table(table, "line 4", stop_on=kind)
