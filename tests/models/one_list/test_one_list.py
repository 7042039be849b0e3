"""One list. The suite `singlercapture` holds the figures to R."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import pycrr
from pycrr.cli import main
from pycrr.engines.truncated.families import Chao, CountFamily
from pycrr.engines.truncated.newton import CountRegression
from pycrr.engines.truncated.tally import Tally
from pycrr.errors import BoundaryWarning, DataError, DataWarning, Doubt, ModelError, NoEstimateError
from rref.context import Context
from rref.suites import singlercapture

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

# Van der Heijden et al. (2003), without covariates.
POLICE = {1: 1645, 2: 183, 3: 37, 4: 13, 5: 1, 6: 1}
TABLE = pd.DataFrame(
    {"seen": [1, 2, 3, 4] * 2, "sex": list("ffffmmmm"), "count": [80, 20, 6, 1, 150, 60, 22, 9]}
)
CASES = TABLE.loc[TABLE.index.repeat(TABLE["count"]), ["seen", "sex"]].reset_index(drop=True)


def written(tmp_path, text):
    (path := tmp_path / "register.csv").write_text(text, encoding="utf-8")
    return str(path)


def test_without_covariates_the_closed_forms_hold():
    n, total = sum(POLICE.values()), sum(k * f for k, f in POLICE.items())
    rate = brentq(lambda r: r / -math.expm1(-r) - total / n, 0.01, 5)
    expected = {
        "poisson": total / rate,
        "geometric": n * total / (total - n),
        "chao": n + 1645**2 / (2 * 183),
        "zelterman": n / -math.expm1(-2 * 183 / 1645),
    }
    sizes = {family: pycrr.one_list(POLICE, family=family).size for family in expected}
    assert sizes == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("inflation", [None, "seen", "all"])
@pytest.mark.parametrize("dispersion", [0.0, 1.0, None])
def test_the_derivatives_are_those_of_the_likelihood(dispersion, inflation):
    family = CountFamily(dispersion, inflation)
    model = CountRegression(family, np.array([[1.0, 1.0], [0.0, 1.0]]), np.array([0.2, -0.1]))
    tally = Tally(TABLE[["count"]].T.to_numpy(float), TABLE["seen"].to_numpy(float), np.r_[0, 4])
    theta = np.array([[-0.3, 0.5, -0.7, -1.2][: 2 + len(family.extras)]])
    _, score, information = model.curvature(theta, tally)
    for j, step in enumerate(1e-5 * np.eye(theta.shape[1])):
        above, below = model.curvature(theta + step, tally), model.curvature(theta - step, tally)
        assert (above[0] - below[0]) / 2e-5 == pytest.approx(score[:, j], rel=1e-6)
        assert (below[1] - above[1]) / 2e-5 == pytest.approx(information[:, j], rel=1e-6, abs=1e-7)


@given(st.lists(st.integers(1, 300), min_size=6, max_size=6), st.sampled_from(["poisson", "chao"]))
def test_a_factor_gives_each_level_its_own_estimate(counts, family):
    table = {"seen": [1, 2, 3] * 2, "sex": list("fffmmm"), "count": counts}
    fit = pycrr.one_list(table, times="seen", rate="sex", family=family)
    groups = pycrr.by_group(table, "sex", "one_list", times="seen", family=family)
    assert (fit.size, fit.size_se) == pytest.approx((groups.size, groups.size_se))
    assert list(fit.by_stratum["size_se"]) == pytest.approx(list(groups.by_group["size_se"]))


def test_cases_counted_rows_and_sightings_agree():
    sightings = CASES.loc[CASES.index.repeat(CASES["seen"]), ["sex"]].reset_index(names="person")
    fits = [
        pycrr.one_list(CASES, times="seen", rate="sex"),
        pycrr.one_list(TABLE, times="seen", rate="sex"),
        pycrr.one_list(sightings.sample(frac=1, random_state=1), id="person", rate="sex"),
    ]
    assert [fit.observed for fit in fits] == [348] * 3
    assert [fit.size for fit in fits] == pytest.approx([fits[0].size] * 3)


def test_a_condition_chooses_sightings_before_they_are_counted(tmp_path, capsys):
    rows = ["a,2019", "a,2020", "a,2021", "b,2019", "b,2021", "c,2020", "d,2019", "e,2021"]
    path = written(tmp_path, "\n".join(["person,year", *rows]))
    flags = ["--estimator", "one-list", "--id", "person", "--where", "year >= 2020", "--json"]
    assert main(["fit", path, *flags]) == 0
    assert [x["observed"] for x in json.loads(capsys.readouterr().out)["frequencies"]] == [3, 1]


def test_a_covariate_that_changes_within_an_id_gets_a_warning():
    with pytest.warns(DataWarning, match="'sex' changes 1 time"):
        pycrr.one_list({"person": [1, 1, 2, 3, 3], "sex": list("fmffff")[:5]}, id="person")


def test_a_time_at_risk_is_an_offset_in_any_unit():
    table = TABLE.assign(days=np.repeat([30, 90], 4))
    fit = pycrr.one_list(table, times="seen", exposure="days")
    other = pycrr.one_list(table, times="seen", rate="offset(log(days / 365))")
    assert fit.size == pytest.approx(other.size)
    assert other.params["Intercept"] - fit.params["Intercept"] == pytest.approx(math.log(365))
    with pytest.raises(DataError, match="time at risk, 'days'"):
        pycrr.one_list(table.assign(days=[0, *[30] * 7]), times="seen", exposure="days")


def test_a_covariate_far_from_zero_changes_nothing():
    table = TABLE.assign(year=np.repeat([2019, 2020], 4))
    by_year, by_sex = (pycrr.one_list(table, times="seen", rate=x) for x in ("year", "sex"))
    assert (by_year.size, by_year.size_se) == pytest.approx((by_sex.size, by_sex.size_se))
    both = pycrr.one_list(table, times="seen", rate="sex + year")
    assert both.size == pytest.approx(by_sex.size)
    assert "Left out year" in both.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seen,sex\n1,f\n0,m\n2,f\n", "'seen' holds '0' in row 3. The number of times"),
        ("seen,sex\n1,f\n1.5,m\n2,f\n", "'seen' holds '1.5' in row 3"),
        ("seen,sex\n1,f\n3+,m\n2,f\n", r"'seen' holds '3\+' in row 3"),
        ("seen,sex\n1,f\n,m\n2,f\n", "'seen' is blank in row 3"),
        ("times,sex\n1,f\n2,m\n", "no column 'seen' for --times"),
        ("seen,personas\n1,80\n2,20\n3,5\n", "or 'personas' counts its cases.*--count personas"),
        ("seen,weight\n1,80\n2,20\n3,5\n", "or 'weight' counts its cases"),
        ("id,seen\n7,2\n7,2\n8,1\n9,1\n", "an id that is repeated"),
    ],
)
def test_bad_rows_are_named(text, message, tmp_path):
    with pytest.raises(DataError, match=rf"register\.csv: .*{message}"):
        pycrr.one_list(written(tmp_path, text), times="seen")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "binomial"}, "Choose from: poisson"),
        ({"family": "chao", "inflation": "all"}, "cannot allow for extra ones"),
        ({"rate": "seen"}, "cannot also be a covariate"),
        ({"rate": "sx"}, "sx"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ModelError, match=message):
        pycrr.one_list(TABLE, times="seen", **options)


@pytest.mark.parametrize("family", ["poisson", "geometric", "chao", "zelterman"])
def test_a_level_that_was_never_seen_again_is_named(family):
    table = pd.concat([TABLE, pd.DataFrame({"seen": [1], "sex": ["x"], "count": [4]})])
    with pytest.raises(
        NoEstimateError, match="where sex is x, so the rate falls to zero"
    ) as caught:
        pycrr.one_list(table, times="seen", rate="sex", family=family)
    assert caught.value.missed == math.inf


def test_the_negative_binomial_says_when_it_has_no_finite_estimate():
    with pytest.raises(NoEstimateError, match="negative binomial has no finite estimate"):
        pycrr.one_list(POLICE, family="negative-binomial")
    vague = pycrr.one_list({1: 60, 2: 22, 3: 9, 4: 4, 5: 2, 6: 1}, family="negative-binomial")
    assert Doubt.UNDETERMINED in vague.doubts


@pytest.mark.parametrize(
    "options", [{"family": "negative-binomial"}, {"inflation": "seen"}, {"inflation": "all"}]
)
def test_a_parameter_that_the_data_do_not_need_leaves_the_poisson(options):
    counts = {1: 100, 2: 110, 3: 60, 4: 15}
    with pytest.warns(BoundaryWarning, match="so this is"):
        fit = pycrr.one_list(counts, **options)
    plain = pycrr.one_list(counts)
    assert (fit.size, fit.size_se) == pytest.approx((plain.size, plain.size_se))
    assert list(fit.bse.isna()) == [False, True]
    lower, upper = fit.conf_int("bootstrap", replicates=400)
    assert lower < fit.size < upper < 2 * fit.size


def test_too_few_values_for_the_parameters_give_no_estimate():
    with pytest.raises(NoEstimateError, match="none is above two"):
        pycrr.one_list({1: 200, 2: 30}, inflation="seen")
    with pytest.raises(NoEstimateError, match="no case was seen more than once"):
        pycrr.one_list({1: 200})


def test_the_test_of_fit_rejects_the_poisson_for_the_police():
    assert Doubt.REJECTED in pycrr.one_list(POLICE).doubts
    assert pycrr.one_list(POLICE, family="chao").doubts == (Doubt.LOWER_BOUND,)
    table = pycrr.one_list(POLICE, family="geometric").fitted_counts
    assert table["fitted"].sum() == pytest.approx(1880)
    assert table["fitted"][1] == pytest.approx(1880**2 / 2185)


def test_each_bootstrap_sample_gets_the_estimate_that_a_fit_would():
    cases = CASES.assign(x=np.random.default_rng(0).normal(size=len(CASES)))
    fit = pycrr.one_list(cases, times="seen", rate="sex + x", family="geometric")
    replicator, solution = fit._replicator(), fit._solution
    samples = replicator.sample(np.random.SeedSequence(1), 3)
    for cells, size in zip(samples.cells, replicator.estimate(samples).sizes, strict=True):
        again = fit._refit(solution.rows.with_counts(cells[solution.layout.stratum]))
        assert size == pytest.approx(again.size, rel=1e-4)


def test_the_bootstrap_gives_each_stratum_its_limits():
    fit = pycrr.one_list(TABLE, times="seen", rate="sex")
    errors = pycrr.bootstrap(fit, replicates=1000).conf_int_by_stratum()["size_se"]
    assert list(errors) == pytest.approx(list(fit.by_stratum["size_se"]), rel=0.2)


def test_the_suite_sees_another_variance_for_chao(monkeypatch):
    monkeypatch.setattr(Chao, "variance", CountFamily.variance)
    cells = singlercapture.families(Context(suite="singlercapture", mode="recorded", session=None))
    assert {cell.table for cell in cells if cell.verdict == "differs"} == {"one_list: chao-plain"}


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_very_high_rates_miss_nobody():
    assert pycrr.one_list({900: 5, 950: 9, 1000: 4}).size == 18
    fit = pycrr.one_list({1: 40, 2: 12, 30: 200}, family="zelterman")
    assert "far too high" in fit.warnings[0]


def test_fractions_of_cases_are_not_read_as_one_case_a_row():
    table = {"seen": [1, 2, 3], "count": [160.5, 40.25, 6.25]}
    assert pycrr.one_list(table, times="seen").observed == 207
    with pytest.raises(DataError, match="'pct' counts its cases"):
        pycrr.one_list({"seen": [1, 2, 3], "pct": [77.5, 19.4, 3.1]}, times="seen")


def test_swapped_times_and_counts_get_a_warning():
    table = {"seen": [*POLICE], "people": [*POLICE.values()]}
    with pytest.warns(DataWarning, match="swap --times and --count"):
        pycrr.one_list(table, times="people", count="seen")


def test_the_time_at_risk_cannot_count_twice():
    table = {"seen": [1, 1, 2, 1, 3], "years": [0.5, 1.0, 2.0, 0.5, 2.0]}
    with pytest.raises(ModelError, match="count twice"):
        pycrr.one_list(table, times="seen", rate="offset(log(years))", exposure="years")


def test_an_id_that_stands_for_unknown_gets_a_warning():
    known = [f"P{k}" for k in (*range(60), *range(20), *range(5))]
    assert not pycrr.one_list({"who": known}, id="who").cautions()
    with pytest.warns(DataWarning, match="'onbekend' has 12 sightings, and no other has over 3"):
        pycrr.one_list({"who": known + ["onbekend"] * 12}, id="who")
