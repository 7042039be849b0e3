"""pycrr.sample_coverage and pycrr.pairwise_estimates. The suite care1 compares them with R."""

import json
import math
import pickle

import numpy as np
import pytest

import pycrr
from pycrr.errors import DataError, Doubt, ModelError, NoEstimateError

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

PATTERNS = ("001", "010", "011", "100", "101", "110", "111")


def table(*counts):
    return dict(zip(PATTERNS, counts, strict=True))


HIGH = table(50, 60, 45, 90, 70, 85, 80)
LOW = table(95, 140, 22, 210, 30, 45, 25)


def expected_counts(size, weights, chances):
    """The mean counts of a population in classes, each with its own chance on each list."""
    lists = len(chances[0])
    patterns = np.indices((2,) * lists).reshape(lists, -1).T[1:]
    shares = [np.where(patterns, p, 1 - np.array(p)).prod(axis=1) for p in chances]
    return pycrr.CaptureData(patterns, (size * np.array(weights) @ shares).round())


@pytest.mark.parametrize("lists", [3, 4, 7])
def test_independent_lists_give_the_true_size_and_no_covariation(lists):
    data = expected_counts(1e9, [1], [np.linspace(0.2, 0.5, lists)])
    fit = pycrr.sample_coverage(data, replicates=50)
    assert fit.estimates["size"].to_numpy() == pytest.approx(1e9, rel=1e-6)
    assert fit.covariation.to_numpy() == pytest.approx(0, abs=1e-6)


def test_with_unequal_chances_each_step_comes_closer_to_the_truth():
    fit = pycrr.sample_coverage(expected_counts(1e8, [0.5, 0.5], [[0.3] * 3, [0.6] * 3]))
    independent, high, one_step = fit.estimates["size"]
    assert independent < one_step < high < 1e8
    assert 1e8 - high < (1e8 - independent) / 3  # what is left is the dependence among all three
    true = (0.3**2 + 0.6**2) / 2 / 0.45**2 - 1
    assert fit.covariation["high-coverage"].to_numpy() == pytest.approx((true + 1) * high / 1e8 - 1)


def test_the_standard_error_is_the_spread_over_populations():
    generator, chances = np.random.default_rng(3), np.array([0.5, 0.4, 0.45])
    samples = [generator.random((1000, 3)) < chances for _ in range(60)]
    fits = [
        pycrr.sample_coverage(pycrr.CaptureData(marks[marks.any(axis=1)]), replicates=100)
        for marks in samples
    ]
    spread = np.std([fit.size for fit in fits], ddof=1)
    assert np.mean([fit.size_se for fit in fits]) == pytest.approx(spread, rel=0.25)


@pytest.mark.parametrize(
    ("counts", "variant", "reason", "warning"),
    [
        (HIGH, "high-coverage", "coverage is high enough", None),
        (LOW, "one-step", "below 55%", "look positively dependent, so it counts as a lower bound"),
        (table(95, 140, 22, 210, 30, 45, 0), "one-step", "below 55%", "an upper bound"),
        (table(12, 10, 2, 14, 2, 3, 20), "one-step", "over a third", "lower bound"),
    ],
)
def test_the_rule_chooses_by_coverage_and_then_by_error(counts, variant, reason, warning):
    fit = pycrr.sample_coverage(counts)
    assert (fit.variant, fit.size) == (variant, fit.estimates.loc[variant, "size"])
    assert reason in fit.reason
    assert warning in fit.warnings[0] if warning else not fit.warnings


def test_a_variant_can_be_asked_for_and_warns_against_the_rule():
    fit = pycrr.sample_coverage(LOW, variant="high-coverage")
    assert "unreliable here: the coverage is below 55%" in fit.warnings[0]
    (only,) = pycrr.sample_coverage(LOW, variant="independent").warnings
    assert only.startswith("The data reject this model (deviance test of independent lists")


def test_it_is_seeded_and_its_two_intervals_agree():
    fit = pycrr.sample_coverage(HIGH)
    assert fit.size_se == pickle.loads(pickle.dumps(pycrr.sample_coverage(HIGH))).size_se
    assert fit.size_se != pycrr.sample_coverage(HIGH, seed=1).size_se
    assert list(fit.conf_int()) == pytest.approx(list(fit.conf_int("bootstrap")), rel=0.02)
    assert list(fit.conf_int()) == fit.estimates.loc[fit.variant, ["lower", "upper"]].tolist()
    assert json.loads(json.dumps(fit.to_dict()))["variant"] == "high-coverage"
    assert "Coefficients of covariation" in str(fit.summary()).encode("cp1252").decode()


def test_replicates_without_a_value_are_reported():
    fit = pycrr.sample_coverage(table(1, 30, 0, 40, 0, 6, 0))
    assert "a list or the overlap is empty" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("counts", "variant", "error", "words"),
    [
        (table(9, 8, 0, 7, 0, 0, 0), None, NoEstimateError, "coverage is zero.*chapman"),
        (table(0, 8, 0, 7, 0, 3, 0), None, NoEstimateError, "'c3' has no cases"),
        (table(1, 1, 30, 1, 30, 30, 0), "one-step", NoEstimateError, "gives 70.2, and 93 cases"),
        (table(90, 90, 0, 90, 0, 0, 20), "high-coverage", NoEstimateError, "no finite size"),
        (table(20, 20, 0, 20, 0, 0, 20), "high-coverage", NoEstimateError, "no finite size"),
        (HIGH | {"110": 4.5}, None, DataError, "whole cases. Use loglinear"),
        ({"10": 5, "01": 6, "11": 2}, None, ModelError, "three lists.*Use chapman"),
        (pycrr.datasets.load("ntd-simulated"), None, DataError, "did not run.*Use loglinear"),
        (HIGH, "HSC", ModelError, "Choose from: independent, high-coverage, one-step"),
    ],
)
def test_no_number_is_given_where_there_is_none(counts, variant, error, words):
    with pytest.raises(error, match=words):
        pycrr.sample_coverage(counts, variant=variant)


def test_each_pair_is_what_the_two_list_estimators_give():
    data = pycrr.datasets.load("uk-trafficking")
    pairs = pycrr.pairwise_estimates(data, level=0.9)
    assert len(pairs) == 10
    for lists, row in pairs.iterrows():
        fit = pycrr.chapman(data, lists=lists)
        expected = [fit.size, fit.size_se, *fit.conf_int("lognormal", level=0.9)]
        assert row[["chapman", "size_se", "lower", "upper"]].tolist() == pytest.approx(expected)
        petersen = pycrr.petersen(data, lists=lists).size if row["both"] else math.inf
        assert row["petersen"] == pytest.approx(petersen)
        assert ("no overlap" in row["note"]) == (row["both"] == 0)


def test_pairs_take_any_data_and_say_why_a_figure_is_missing():
    partial = pycrr.pairwise_estimates(pycrr.datasets.load("ntd-simulated"))
    assert (partial["chapman"].isna() == partial["note"].str.contains("did not run")).all()
    assert 0 < partial["chapman"].isna().sum() < len(partial)
    notes = pycrr.pairwise_estimates({"100": 20.5, "110": 9, "001": 0})["note"]
    assert notes.tolist() == ["one list lies within the other", *["c3 has no cases"] * 2]


@pytest.mark.parametrize(
    ("counts", "doubts", "side"),
    [
        (LOW, (Doubt.LOWER_BOUND,), 1),
        (table(95, 140, 22, 210, 30, 45, 0), (Doubt.UPPER_BOUND,), -1),
    ],
)
def test_one_step_is_a_bound_on_the_side_from_which_it_comes(counts, doubts, side):
    fit = pycrr.sample_coverage(counts, replicates=50)
    assert np.sign(fit.estimates.loc["high-coverage", "size"] - fit.size) == side
    assert (fit.doubts, fit.lower_bound) == (doubts, side == 1)
    assert fit.to_dict()["lower_bound"] == (side == 1)


@pytest.mark.parametrize("lists", [4, 9])
def test_dependence_among_three_lists_at_once_is_rejected(lists):
    data = expected_counts(200_000, [1], [np.linspace(0.5, 0.2, lists)])
    assert pycrr.sample_coverage(data, replicates=20).fit_pvalue > 0.5
    pairs, threes = (
        pycrr.sample_coverage(
            data.with_counts(data.counts * (1 + data.captures[:, :order].all(axis=1))),
            replicates=20,
        )
        for order in (2, 3)
    )
    assert pairs.fit_pvalue > 0.5
    assert threes.doubts[0] is Doubt.REJECTED


def test_three_lists_are_untested():
    fit = pycrr.sample_coverage(HIGH, replicates=20)
    assert math.isnan(fit.fit_pvalue)
    assert "untested" in fit.summary()
