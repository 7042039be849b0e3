"""The corrected table, against enumeration, closed forms and what it must conserve."""

import re
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pycrr
from pycrr.data.imperfect import links
from pycrr.errors import DataError, LimitError, ModelError
from pycrr.toolkit import all_patterns

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
PAIR = pycrr.read({"11": 300, "10": 600, "01": 500}, lists=["A", "B"])


def outcomes(lists, pattern, rate):
    """Every way to link one person's records: its chance, and the cases by pattern."""
    records = [1 << j for j in range(lists) if pattern >> j & 1]
    pairs = list(combinations(records, 2))
    for made in product([False, True], repeat=len(pairs)):
        cases = set(records)
        for (a, b), linked in zip(pairs, made, strict=True):
            if linked:
                touched = {case for case in cases if case & (a | b)}
                cases = cases - touched | {sum(touched)}
        chance = np.prod([1 - rate if linked else rate for linked in made])
        yield chance, np.bincount(list(cases), minlength=2**lists)


@pytest.mark.parametrize(("lists", "pattern"), [(2, 3), (3, 7), (4, 11), (4, 15), (6, 0b110111)])
def test_missed_links_have_the_moments_of_every_way_to_link(lists, pattern):
    chances, cases = map(np.array, zip(*outcomes(lists, pattern, 0.3), strict=True))
    assert links.missed_map(lists, 0.3)[pattern] == pytest.approx(chances @ cases)
    covariance = np.cov(cases.T, aweights=chances, ddof=0)
    assert links.missed_covariances(lists, 0.3)[pattern] == pytest.approx(covariance, abs=1e-12)


def test_the_expected_table_gives_back_the_true_one():
    true = np.random.default_rng(1).integers(5, 200, 15).astype(float)
    seen = sum(n * c * x for s, n in enumerate(true, 1) for c, x in outcomes(4, s, 0.25))
    data = pycrr.CaptureData(all_patterns(4)[1:], seen[1:])
    assert data.with_errors(missed_links=0.25).corrected.counts == pytest.approx(true)


@pytest.mark.parametrize(
    ("rates", "size"),
    [
        ({"missed_links": 0.1}, 900 * 800 * 0.9 / 300),
        ({"missed_links": "10%"}, 900 * 800 * 0.9 / 300),
        ({"missed_links": "40/400"}, 900 * 800 * 0.9 / 300),
        ({"false_links": 0.1}, 900 * 800 / 270),
        ({"erroneous": {"A": 0.2, "B": 0.1}}, 720 * 720 / 300),
        (
            {"missed_links": 0.1, "false_links": 0.05, "erroneous": {"B": 0.25}},
            900 * 600 * 0.9 / 285,
        ),
    ],
)
def test_two_lists_have_a_closed_form(rates, size):
    assert pycrr.petersen(PAIR.with_errors(**rates)).size == pytest.approx(size)


def test_it_is_ding_and_fienbergs_estimator_in_other_terms():
    """They link a true pair with chance alpha, and any other record of A with chance beta."""
    size, on_a, on_b, both, alpha, beta = 5000, 2000, 1500, 600, 0.9, 0.02
    made = alpha * both + beta * (on_a - both)
    data = pycrr.read({"11": made, "10": on_a - made, "01": on_b - made})
    lists = data.with_errors(missed_links=1 - alpha, false_links=beta * (on_a - both) / made)
    assert pycrr.petersen(lists).size == pytest.approx(size)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(2, 6), st.integers(0, 10**6), st.floats(0, 0.15), st.floats(0, 0.15))
def test_a_sparse_table_keeps_its_records_and_no_count_is_negative(lists, seed, missed, false):
    rng, marks = np.random.default_rng(seed), np.tile(all_patterns(lists)[1:], (3, 1))
    counts = rng.poisson(400 * 0.1 ** marks.sum(axis=1))
    areas = pd.DataFrame({"area": np.repeat(list("xyz"), 2**lists - 1)})
    data = pycrr.CaptureData(marks, counts, covariates=areas)
    table = data.with_errors(
        missed_links=missed, false_links=false, erroneous={"c1": 0.1}
    ).corrected
    assert table.counts.min() >= 0
    kept = data.list_sizes * np.r_[0.9, np.ones(lists - 1)]
    assert table.list_sizes.to_numpy() == pytest.approx(kept.to_numpy())


def test_false_links_are_the_stated_share_of_the_links():
    data = pycrr.datasets.load("uk-trafficking")
    made = data.list_sizes.sum() - data.observed
    corrected = data.with_errors(false_links=0.2).corrected
    assert corrected.observed == pytest.approx(data.observed + 0.2 * made)


def test_no_errors_change_nothing():
    data = pycrr.datasets.load("ntd-simulated")
    plain, fit = pycrr.loglinear(data), pycrr.loglinear(data.with_errors(missed_links=0))
    assert (fit.size, fit.size_se) == pytest.approx((plain.size, plain.size_se))
    assert tuple(fit.conf_int()) == pytest.approx(tuple(plain.conf_int()))


def test_a_covariate_with_a_level_for_each_case_does_not_undo_the_correction():
    marks = np.repeat(PAIR.captures, PAIR.counts.astype(int), axis=0)
    data = pycrr.CaptureData(marks, covariates=pd.DataFrame({"age": np.arange(len(marks)) / 7}))
    fit, pooled = (pycrr.petersen(x.with_errors(missed_links=0.1)) for x in (data, PAIR))
    assert (fit.size, fit.size_se) == pytest.approx((2160, pooled.size_se))


def test_a_list_that_did_not_run_gains_no_case_there():
    marks = [[1, 1, -1], [1, 0, -1], [0, 1, -1], *all_patterns(3)[1:].tolist()]
    years = pd.DataFrame({"year": [1] * 3 + [2] * 7})
    data = pycrr.CaptureData(marks, [90, 200, 300, *[100] * 7], covariates=years)
    first = data.with_errors(missed_links=0.1).corrected.where("year == 1")
    assert first.captures.tolist() == [[0, 1, -1], [1, 0, -1], [1, 1, -1]]
    assert first.counts == pytest.approx([290, 190, 100])


def test_a_covariate_that_one_list_lacks_is_blank_in_its_unlinked_records():
    frame = pd.DataFrame({"sex": ["f", "m", "f", "m", None]})
    marks = [[1, 1], [1, 1], [1, 0], [1, 0], [0, 1]]
    data = pycrr.CaptureData(marks, [90, 450, 400, 100, 700], covariates=frame)
    table = data.with_errors(missed_links=0.1).corrected.to_frame().query("count > 0")
    found = {(a, b, sex if sex == sex else None): n for a, b, sex, n in table.to_numpy(object)}
    expected = {(1, 1, "f"): 100, (1, 1, "m"): 500, (1, 0, "f"): 390, (1, 0, "m"): 50}
    assert found == pytest.approx({**expected, (0, 1, None): 640})


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"missed_links": 0.7}, "too few records of B .* is 0.625 .62.5%. for missed links"),
        ({"erroneous": {"A": 0.9}}, "is 0.6666 .66.66%. for erroneous records on A"),
        ({"missed_links": 0.5, "erroneous": {"B": 0.5}}, "0.25 .* or 0.25 .* others as given"),
        ({"missed_links": 0.9, "erroneous": {"B": 0.9}}, "0.625 .* or 0.625 .* no other"),
    ],
)
def test_a_contradicted_rate_names_the_largest_possible(rates, words):
    with pytest.raises(ModelError, match=words):
        PAIR.with_errors(**rates)


@pytest.mark.parametrize(
    ("counts", "keyword", "words"),
    [
        ([900, 900, 2, 900, 2, 2, 500], "missed_links", "too few cases are on just"),
        ([900, 900, 20, 900, 20, 20, 500], "false_links", "more than one false link"),
    ],
)
def test_the_largest_rate_is_allowed_and_no_more(counts, keyword, words):
    data = pycrr.CaptureData(all_patterns(3)[1:], counts)
    with pytest.raises(ModelError, match=words) as caught:
        data.with_errors(**{keyword: 0.6})
    most = float(re.search(r"rate is ([\d.]+)", str(caught.value))[1])
    data.with_errors(**{keyword: most})
    with pytest.raises(ModelError):
        data.with_errors(**{keyword: most + 0.0002})


def test_one_large_stratum_can_contradict_a_rate():
    areas = pd.DataFrame({"area": list("xxxyyy")})
    marks = np.tile(PAIR.captures, (2, 1))
    data = pycrr.CaptureData(marks, [900, 900, 100, 5, 900, 1000], covariates=areas)
    with pytest.raises(ModelError, match="at some level of the covariates"):
        data.with_errors(missed_links=0.1)


@pytest.mark.parametrize(
    "rate", [-0.1, 1, 5, np.nan, True, "many", "5/4", "1/0", "-1/-9", "0.5/9", "", [0.1], "100%"]
)
def test_a_bad_rate_is_refused(rate):
    with pytest.raises(ModelError, match=r"The rate of missed links is .* such as 0.03"):
        PAIR.with_errors(missed_links=rate)


def test_other_bad_requests_are_refused():
    with pytest.raises(ModelError, match=r"no list 'Z' .* A, B"):
        PAIR.with_errors(erroneous={"Z": 0.1})
    with pytest.raises(ModelError, match="lists and their shares"):
        PAIR.with_errors(erroneous=0.1)
    with pytest.raises(ModelError, match="No rate is given"):
        PAIR.with_errors()
    with pytest.raises(LimitError, match="up to 6 lists"):
        pycrr.CaptureData(all_patterns(7)[1:]).with_errors(missed_links=0.1)
    for step in (pycrr.describe, pycrr.compare):
        with pytest.raises(DataError, match="does not take lists with stated errors"):
            step(PAIR.with_errors(missed_links=0.1))


@pytest.fixture(scope="module")
def people():
    """Cases whose chance of being found rises with age, and differs by sex."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"noise": rng.random(20_000), "age": rng.normal(size=20_000)})
    frame["sex"] = rng.integers(2, size=len(frame))
    chance = 1 / (1 + np.exp(1 - 0.8 * frame["age"] - 1.5 * frame["sex"]))
    marks = rng.random((len(frame), 2)) < chance.to_numpy()[:, None]
    split = marks.all(axis=1) & (rng.random(len(frame)) < 0.15)
    halves = [np.tile(half, (split.sum(), 1)) for half in ([1, 0], [0, 1])]
    covariates = pd.concat([frame[~split], frame[split], frame[split]])
    linked = pycrr.CaptureData(np.vstack([marks[~split], *halves]), covariates=covariates)
    # A person's two halves would cancel exactly, so give each record its own values.
    apart = linked.covariates + rng.normal(0, 1e-6, linked.covariates.shape) * [1, 1, 0]
    linked = pycrr.CaptureData(linked.captures, linked.counts, covariates=apart)
    return pycrr.CaptureData(marks, covariates=frame), linked


def test_unlinked_records_are_taken_from_cases_like_the_linked_ones(people):
    truth, linked = people
    corrected = linked.with_errors(missed_links=0.15).corrected
    for condition in ("age > 1 & sex == 1", "age < 0 & sex == 0"):
        expected = truth.where(condition).observed
        assert corrected.where(condition).observed == pytest.approx(expected, rel=0.015)


def test_a_covariate_that_the_fit_ignores_has_no_effect(people):
    data = people[1].select(covariates=["noise", "sex"])
    data.covariates["noise"] = (data.covariates["noise"] * 3000).round().astype(str)
    sizes = [
        pycrr.by_group(x.with_errors(missed_links=0.15), "sex", "petersen").fit.by_group["size"]
        for x in (data, data.select(covariates=["sex"]))
    ]
    assert sizes[0].tolist() == pytest.approx(sizes[1].tolist())
