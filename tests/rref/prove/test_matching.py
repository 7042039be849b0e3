"""Which outputs of a Python program count as R's figures."""

import pytest

from rref.port.trace import Statement
from rref.prove.comparing import Comparison, Habits
from rref.prove.matching import Figure
from rref.prove.python import Ran

TABLE = [{"kind": "parts"}]


def figures(printed, shown=(), wrote=None):
    statement = Statement(
        index=1,
        file="",
        line=1,
        last=1,
        text="",
        printed=printed,
        shown=list(shown),
        wrote=wrote or {},
    )
    return list(Figure.of(statement, "line 1", 1e-6))


def verdicts(theirs, ours, files=None, habits=None, tight=(), reseeded=()):
    comparison = Comparison(
        Ran(ours, files or {}, "", 0),
        habits or Habits(),
        {1} if reseeded else (),
        lambda: {(x.index, x.file): x for x in tight},
        lambda: [{(1, ""): figures(x)[0]} for x in reseeded],
    )
    return {cell.verdict for cell in comparison.cells(theirs)}


@pytest.mark.parametrize(
    ("theirs", "ours", "agrees"),
    [
        ("size 1234.568 from 12", "Step 1\nN = 1,234.5678; n = 12.0", True),
        ("size 1234.568", "1234.6", False),
        ("size 1234.568", "1234.58", False),
        ("from 900 to 1400", "from 1400 to 900", False),
        ("7 7", "7", False),
        ("mean NA", "mean nan", True),
        ("mean NA", "mean 43.5", False),
        ("[1] TRUE", "False", False),
        ("best Mth", "best Mt", False),
        ("[1] Inf", "inf", True),
    ],
)
def test_printed_text(theirs, ours, agrees):
    assert ("differs" not in verdicts(figures(theirs), ours)) == agrees


def test_a_table_may_be_turned_round_and_a_file_may_not():
    assert verdicts(figures("  a b\n1 5 6\n2 7 8\n", TABLE), "5 7\n6 8") == {"match"}
    written = figures("", wrote={"/x/out.csv": '"","a","b"\n"1",5,NA\n"2",7,8\n'})
    assert verdicts(written, "", {"out.csv": "a,b\n5,\n7,8\n"}) == {"match"}
    assert "differs" in verdicts(written, "", {"out.csv": "a,b\n,5\n8,7\n"})
    assert verdicts(written, "5 NA 7 8") == {"differs"}


def test_a_number_must_stand_beside_its_own_label():
    theirs = figures("F 310.5\nM 422.1\n")
    assert verdicts(theirs, "Sex F: 310.5 (n = 9)\nSex M: 422.1") == {"match"}
    assert "differs" in verdicts(theirs, "M 310.5\nF 422.1")
    table, habits = figures("    no yes\nno  10 20\nyes 30 40\n", TABLE), Habits()
    assert "differs" in verdicts(table, "no yes\nno 10 30\nyes 20 40", habits=habits)
    assert habits.reordered == ["line 1"]


def test_a_word_or_a_number_that_does_not_follow_the_data_differs():
    habits = Habits()
    assert verdicts(figures("best Mt 90 4"), "best Mt 90 4", habits=habits) == {"match"}
    assert "differs" in verdicts(figures("best Mh 80 4"), "best Mt 80 4", habits=habits)
    assert "differs" in verdicts(figures("best Mt 80"), "best Mt 80 4", habits=habits)


def test_a_second_value_explains_only_the_number_that_it_gives():
    theirs, tight = figures("412.3391"), figures("412.3502")
    assert verdicts(theirs, "412.35021", tight=tight) == {"explained"}
    assert verdicts(theirs, "412.36", tight=tight) == {"differs"}
    assert verdicts(figures("1.8e+10"), "inf", tight=figures("3.1e+15")) == {"unavailable"}


def test_other_draws_are_held_within_rs_spread_if_that_is_narrow():
    theirs, narrow = figures("1002"), ["998", "1005", "1001", "996", "1003"]
    assert verdicts(theirs, "1010.5", reseeded=narrow) == {"match"}
    assert verdicts(theirs, "1100.5", reseeded=narrow) == {"differs"}
    assert verdicts(theirs, "1100.5", reseeded=["700", "1300", "900", "1000", "1250"]) == {
        "unavailable"
    }
