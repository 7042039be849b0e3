from itertools import combinations

import numpy as np
import pytest
from models.search.tables import bic_of, columns, glm, simulate, size_of, table, terms_of
from scipy.stats import poisson

import pycrr
from pycrr.errors import UnsupportedError

MAINS, PAIRS = list(combinations(range(5), 1)), list(combinations(range(5), 2))
EFFECTS = {(0, 1): 0.9, (0, 2): 0.9, (3, 4): -0.7}


@pytest.mark.parametrize(("seed", "threshold"), [(0, 0.02), (1, 0.02), (2, 0.3)])
def test_pvalue_rule_step_by_step(seed, threshold):
    counts, terms, pvalues = simulate(5, EFFECTS, seed, size=800), list(MAINS), []
    while True:
        fit, rest = glm(counts, terms), [pair for pair in PAIRS if pair not in terms]
        n, mean = np.array([counts, fit.mu]) @ columns(5, rest)[:, 1:]
        p = np.minimum(poisson.cdf(n, mean), poisson.sf(n - 1, mean))
        if p.min() >= threshold:
            break
        terms.append(rest[p.argmin()])
        pvalues.append(p.min())
    result = pycrr.search(table(counts), criterion="pvalue", threshold=threshold)
    assert pvalues
    assert list(result.steps["pvalue"][1:]) == pytest.approx(pvalues, rel=1e-6, abs=0)
    assert terms_of(result.model) == sorted(terms)
    assert result.size == pytest.approx(size_of(fit))


def test_pvalue_rule_passes_over_a_term_that_leaves_no_estimate():
    # A:B has the least p-value, 0.036, but it is the only overlap.
    result = pycrr.search(table([60, 20, 0, 20, 0, 5, 0]), criterion="pvalue", threshold=0.1)
    assert result.table.loc["[12,3]", "no_estimate"]
    assert "add A:B" not in list(result.steps["change"])
    assert np.isfinite(result.size)


def test_threshold_zero_keeps_the_main_effects():
    result = pycrr.search(table(simulate(5, EFFECTS, 0)), criterion="pvalue", threshold=0)
    assert result.model == "[1,2,3,4,5]" != result.table.index[0]
    assert "lower" in result.warnings[0] or "reject this model" in result.warnings[0]


def test_pvalues_that_round_to_zero_go_by_deviance():
    counts = simulate(4, {(0, 1): 0.4, (2, 3): 1.5}, 0, size=10**8)
    steps = pycrr.search(table(counts), criterion="pvalue").steps
    assert list(steps["change"][1:3]) == ["add C:D", "add A:B"]


def test_criterion_path_drops_a_term_that_later_ones_explain():
    effects = [0.1, -1.4, 0.5, 0.5, -0.2, 0.2, 0, -1.2, -0.6, 0.4]
    counts = simulate(5, dict(zip(PAIRS, effects, strict=True)), 0)
    terms, changes = set(MAINS), []
    while True:
        scores = {pair: bic_of(glm(counts, sorted(terms ^ {pair}))) for pair in PAIRS}
        pair = min(scores, key=scores.get)
        if scores[pair] >= bic_of(glm(counts, sorted(terms))):
            break
        changes.append(f"{'drop' if pair in terms else 'add'} {':'.join('ABCDE'[i] for i in pair)}")
        terms ^= {pair}
    result = pycrr.search(table(counts), method="stepwise")
    assert any(change.startswith("drop") for change in changes)
    assert list(result.steps["change"][1:]) == changes
    assert result.table.index.is_unique


@pytest.mark.parametrize("options", [{"method": "stepwise"}, {"criterion": "pvalue"}])
def test_a_higher_term_waits_for_its_margins(options):
    counts = simulate(4, {(0, 1): 0.5, (0, 2): 0.5, (1, 2): 0.5, (0, 1, 2): 1.5}, 0, size=10**5)
    changes = list(pycrr.search(table(counts), max_order=3, **options).steps["change"])
    assert {"add A:B", "add A:C", "add B:C"} <= set(changes[: changes.index("add A:B:C")])


def test_heterogeneity_is_a_step():
    counts = simulate(5, dict.fromkeys(PAIRS, 0.5), 0, main=-2)
    result = pycrr.search(table(counts), method="stepwise", heterogeneity=[None, "darroch"])
    assert list(result.steps["change"]) == ["start", "use Darroch heterogeneity"]


def test_eleven_lists():
    data = table(simulate(11, {(0, 10): 1.5}, 0, main=-2.5))
    result = pycrr.search(data, criterion="pvalue", threshold=1e-4)
    assert result.model == "[1:11,2,3,4,5,6,7,8,9,10]"
    assert result.size == pytest.approx(pycrr.loglinear(data, result.model).size)


def test_pvalue_rule_refuses_an_incomplete_table():
    with pytest.raises(UnsupportedError, match="stepwise by aic or bic"):
        pycrr.search(pycrr.datasets.load("ntd-simulated"), criterion="pvalue", forced="C(Year)")


def test_two_lists_leave_the_pvalue_rule_nothing_to_add():
    result = pycrr.search({"11": 30, "10": 60, "01": 50}, criterion="pvalue")
    assert (result.size, len(result.steps)) == (pytest.approx(240), 1)


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
@pytest.mark.parametrize(("seconds", "warns"), [(0, True), (0.9, False)])
def test_the_average_warns_only_if_its_largest_model_was_not_fitted(seconds, warns, monkeypatch):
    monkeypatch.setattr("pycrr.models.search.stepwise._WIDENING_SECONDS", seconds)
    interval = pycrr.search(table(simulate(5, EFFECTS, 0)), method="stepwise").averaged_interval()
    assert any("may be too narrow" in text for text in interval.warnings) == warns
