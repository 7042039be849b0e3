"""Totals by round. The suite `rounds` holds the figures to FSA and recapr."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom

import pycrr
from pycrr.cli import main
from pycrr.errors import DataError, DataWarning, Doubt, LimitError, ModelError, NoEstimateError
from pycrr.models.rounds import marking
from rref.cli import main as rref
from rref.context import Context
from rref.suites import rounds as suite

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

POND = {"caught": [20, 31, 26, 35], "recaptured": [0, 4, 7, 12]}
POND_SIZE = (31 * 20 + 26 * 47 + 35 * 66) / 24
FLAGS = ["--estimator", "schnabel", "--caught", "n", "--recaptured", "m"]


def written(tmp_path, text):
    (path := tmp_path / "rounds.csv").write_text(text, encoding="utf-8")
    return str(path)


@pytest.mark.parametrize(
    "text",
    [
        "day,n,m\n1,20,0\n2,31,4\n3,26,7\n4,35,12\n",
        "Tag;N;M\n1;20;-\n2;31;4\n3;26;7\n4;35;12\n",
        "Pond survey\n\nday,n,m\n1,20,\n2,31,4\n3,26,7\n4,35,12\nTotal,112,23\n",
    ],
)
def test_a_printed_table_is_read(text, tmp_path, capsys):
    assert main(["fit", written(tmp_path, text), *FLAGS, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["size"], printed["observed"]) == (pytest.approx(POND_SIZE), 89)
    assert [row["marked"] for row in printed["by_round"]] == [0, 20, 47, 66]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,m\n20,0\n31,24\n", "Round 2 has 24 recaptures in 'm', but only 20 marked"),
        ("n,m\n20,3\n31,4\n", "If marking began earlier"),
        ("n,m\n20,0\n3,4\n", "Row 3 has 4 in 'm', but only 3 in 'n'"),
        ("n,m\n20,0\n30.5,4\n", "'n' holds '30.5' in row 3. The total of a round is a whole"),
        ("n,m\n20,0\n-3,0\n", "'n' holds '-3' in row 3"),
        ("n,m\n20,0\n31,\n9,1\n", "'m' is blank in row 3"),
        ("n,x\n20,0\n31,4\n", "no column 'm' for --recaptured"),
        ("day,n,m\n1,20,0\n3,31,4\n2,9,1\n", "'day' does not rise"),
        ("site,day,n,m\na,1,20,0\na,2,31,4\nb,1,9,0\nb,2,9,1\n", "apart with --by site"),
    ],
)
def test_bad_totals_are_named(text, message, tmp_path):
    with pytest.raises(DataError, match=rf"rounds\.csv: .*{message}"):
        pycrr.schnabel(written(tmp_path, text), caught="n", recaptured="m")


def test_unnumbered_rounds_of_two_sites_get_a_warning():
    table = {"site": list("aabb"), "caught": [20, 31, 9, 9], "recaptured": [0, 4, 0, 1]}
    with pytest.warns(DataWarning, match="--by site"):
        pycrr.schnabel(table)


def test_columns_that_bear_on_the_estimate_are_not_passed_over():
    with pytest.warns(DataWarning, match="'deaths' was not used"):
        pycrr.schnabel(POND | {"deaths": [2, 0, 1, 0]})
    with pytest.warns(DataWarning, match="equal effort"):
        pycrr.removal({"caught": [77, 50, 37], "effort": [60, 45, 30]})


def test_histories_give_what_their_totals_give():
    histories = {"100": 9, "010": 12, "001": 7, "110": 4, "101": 3, "011": 5, "111": 2}
    totals = {"caught": [18, 23, 17], "recaptured": [0, 6, 10]}
    for estimator in (pycrr.schnabel, pycrr.schumacher_eschmeyer):
        assert estimator(histories).size == pytest.approx(estimator(totals).size)
    assert pycrr.removal(histories).size == pytest.approx(pycrr.removal([18, 17, 7]).size)


def test_the_exact_interval_of_two_rounds_inverts_the_hypergeometric():
    lower, upper = pycrr.schnabel({"caught": [60, 45], "recaptured": [0, 8]}).conf_int("exact")
    assert hypergeom.cdf(8, lower - 1, 60, 45) <= 0.025 < hypergeom.cdf(8, lower, 60, 45)
    assert hypergeom.sf(7, upper + 1, 60, 45) <= 0.025 < hypergeom.sf(7, upper, 60, 45)


def test_the_exact_interval_refuses_what_would_take_minutes():
    fit = pycrr.schnabel({"caught": [50_000] * 4, "recaptured": [0, 5_000, 9_000, 13_000]})
    with pytest.raises(LimitError, match="lognormal"):
        fit.conf_int("exact")


def test_without_recaptures_there_is_no_upper_limit():
    totals = {"caught": [20, 31, 26], "recaptured": [0, 0, 0]}
    fit = pycrr.schnabel(totals)
    assert fit.doubts == (Doubt.LOWER_BOUND,)
    assert [fit.conf_int(method).upper for method in ("poisson", "exact")] == [math.inf] * 2
    with pytest.raises(NoEstimateError, match="nothing was recaptured"):
        pycrr.schumacher_eschmeyer(totals)


def test_a_falling_marked_share_is_rejected():
    fit = pycrr.schnabel({"caught": [200] * 5, "recaptured": [0, 60, 40, 20, 10]})
    assert Doubt.REJECTED in fit.doubts


@pytest.mark.parametrize("catches", [[30, 30], [10, 25, 40], [20, 5, 20]])
def test_catches_that_do_not_fall_have_no_estimate(catches):
    with pytest.raises(NoEstimateError, match="do not fall"):
        pycrr.removal(catches)
    assert Doubt.PRIOR in pycrr.removal(catches, method="carle-strub").doubts


@given(st.lists(st.integers(0, 500), min_size=2, max_size=6))
def test_a_removal_estimate_lies_within_its_profile(catches):
    catches = sorted(catches, reverse=True)
    catches[0] += 1
    fit = pycrr.removal(catches)
    lower, upper = fit.conf_int()
    assert sum(catches) <= lower <= fit.size <= upper


def test_two_removals_give_sebers_formula():
    fit = pycrr.removal([79, 28], method="conditional")
    assert fit.size == pytest.approx(79**2 / 51)
    assert fit.size_se == pytest.approx(79 * 28 * math.sqrt(107) / 51**2)


def test_bailey_takes_one_round_of_recapture():
    with pytest.raises(ModelError, match="one round of recapture"):
        pycrr.bailey(POND)


def test_groups_add_up_with_marks_put_out_before(tmp_path):
    table = pd.DataFrame({"lake": ["a", "b"], "M": [100, 60], "n": [80, 50], "m": [20, 9]})
    result = pycrr.by_group(table, "lake", "bailey", marked="M", caught="n", recaptured="m")
    assert result.size == pytest.approx(100 * 81 / 21 + 60 * 51 / 10)


def test_a_condition_may_not_choose_by_the_catch(tmp_path, capsys):
    path = written(tmp_path, "n,m\n20,0\n31,4\n26,7\n")
    assert main(["fit", path, *FLAGS, "--where", "m > 0"]) == 2
    assert "would bias" in capsys.readouterr().err


@pytest.mark.live("FSA")
@pytest.mark.slow
def test_groups_of_totals_are_checked_saved_and_verified(tmp_path, capsys):
    path = written(tmp_path, "site,day,n,m\na,1,20,0\nb,1,40,0\na,2,31,4\nb,2,38,9\nb,3,30,11\n")
    saved = str(tmp_path / "claims.toml")
    assert (
        rref(["check", path, *FLAGS, "--by", "site", "--interval", "exact", "--save", saved]) == 0
    )
    assert rref(["verify", saved]) == 0


def test_the_standard_error_is_the_scatter_of_simulated_studies():
    generator, sizes = np.random.default_rng(1), []
    for _ in range(300):
        marks, found = 0, []
        for _ in range(5):
            found.append(generator.hypergeometric(marks, 1000 - marks, 150))
            marks += 150 - found[-1]
        sizes.append(150 * np.cumsum(150 - np.array(found))[:-1].sum() / (sum(found) + 1))
    expected = {"caught": [150] * 5, "recaptured": [0, 22, 42, 58, 72]}
    assert pycrr.schnabel(expected).size_se == pytest.approx(np.std(sizes), rel=0.12)


def test_the_suite_sees_a_lost_correction(monkeypatch):
    plain = marking._schnabel
    monkeypatch.setattr(marking, "_schnabel", lambda added, rounds: plain(0, rounds))
    cells = suite.marking(Context(suite="rounds", mode="recorded", session=None))
    assert len({cell.table for cell in cells if cell.verdict == "differs"}) == 5


def test_carle_and_strubs_bootstrap_warns():
    interval = pycrr.removal([21, 15, 10], method="carle-strub").conf_int("bootstrap")
    assert "too low" in interval.warnings[-1]


def said(fit):
    return " ".join(fit.cautions())


@pytest.mark.parametrize(
    "labels",
    [
        ["2020-05-30", "2020-06-01", "2020-06-03", "2020-06-05"],
        ["28/05/2020", "30/05/2020", "01/06/2020", "03/06/2020"],
        ["V8", "V9", "V10", "V11"],
        ["Nov", "Dec", "Jan", "Feb"],
        ["III", "IV", "V", "VI"],
        [1, 2, 3, 4],
        [20200530, 20200601, 20200603, 20200605],
    ],
)
def test_unsorted_rounds_are_noticed_whatever_labels_them(labels, tmp_path):
    def fit(name, order):
        table = pd.DataFrame(POND | {name: [labels[i] for i in order]})
        path = written(tmp_path, table.to_csv(index=False))
        return pycrr.schnabel(path, caught="caught", recaptured="recaptured")

    assert not said(fit("visit", range(4)))
    assert not said(fit("kierros", range(4)))
    assert "'kierros' does not rise" in said(fit("kierros", [0, 2, 1, 3]))
    with pytest.raises(DataError, match="'visit' does not rise"):
        fit("visit", [0, 2, 1, 3])


def test_numbered_lists_out_of_order_get_a_warning():
    table = {"100": 30, "010": 16, "001": 9, "110": 14, "101": 9, "011": 7}
    for lists, warned in (["t1", "t10", "t2"], True), (["t1", "t2", "t10"], False):
        assert ("suggest another" in said(pycrr.removal(pycrr.read(table, lists=lists)))) == warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c\n77\n\n37\n", "Row 3 was skipped"),
        ("c,by\n77,Ann\n50,Bo\n,\n23,Cy\n", "Row 4 was skipped"),
        ("c,Aufwand\n77,60\n50,45\n37,30\n", "equal effort"),
        ("c,minutes\n77,60\n50,45\n37,30\n", "equal effort"),
        ("c\n77\n\n50\n\n37\n", None),
        ("pass,c\n1,77\n\n2,50\n3,37\n", None),
        ("c,temperature\n77,12\n50,15\n37,11\n", None),
    ],
)
def test_doubtful_removals_get_a_warning(text, message, tmp_path):
    found = said(pycrr.removal(written(tmp_path, text), caught="c"))
    assert message in found if message else not found


def test_rounds_in_columns_get_a_warning(tmp_path):
    path = written(tmp_path, "river,p1,p2,p3\nAa,77,50,37\nBe,20,9,4\n")
    assert "If the columns are the rounds" in said(pycrr.removal(path, caught="p1"))


def test_a_first_catch_above_zeros_is_not_taken_for_the_header(tmp_path):
    assert pycrr.removal(written(tmp_path, "c\n30\n0\n0\n"), caught="c").observed == 30


def test_totals_of_another_kind_get_a_warning():
    running = {role: np.cumsum(totals) for role, totals in POND.items()}
    assert "running total" in said(pycrr.schnabel(running))
    assert "after each round" in said(pycrr.schnabel(POND | {"marked": [20, 47, 66, 89]}))
    assert not pycrr.schnabel(POND | {"marked": [0, 20, 47, 66]}).warnings
    unmarked = POND | {"caught": [20, 27, 19, 23], "all": POND["caught"]}
    assert "'all' is 'caught' plus the recaptures" in said(pycrr.schnabel(unmarked))
