"""The posterior predictive tests of fit."""

import numpy as np
import pytest

import pycrr
from pycrr.engines.chains.model import State
from pycrr.errors import Doubt
from pycrr.models.bayes.predictive import _cell_draws, class_pvalue

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
INDEPENDENT = {"100": 42, "010": 28, "001": 20, "110": 56, "101": 35, "011": 24, "111": 66}


def test_classes_are_rejected_where_one_class_cannot_fit():
    dependent = {"100": 90, "010": 80, "001": 200, "110": 150, "101": 30, "011": 25, "111": 50}
    fit = pycrr.bayes_classes(dependent, classes=1, chains=32)
    assert (fit.fit_pvalue < 0.01, fit.doubts) == (True, (Doubt.REJECTED,))
    assert "posterior predictive test" in fit.warnings[0]
    assert 0.3 < pycrr.bayes_classes(INDEPENDENT, classes=1, chains=32).fit_pvalue < 0.999


def test_two_lists_are_untested():
    fit = pycrr.bayes_classes({"10": 60, "01": 50, "11": 30}, chains=8, max_steps=40)
    assert np.isnan(fit.fit_pvalue)
    assert "untested" in fit.summary()


def test_graphs_are_rejected_by_a_table_of_two_classes():
    assert pycrr.bayes_graphs(pycrr.datasets.load("meningitis")).doubts[0] is Doubt.REJECTED
    fit = pycrr.bayes_graphs(INDEPENDENT)
    assert fit.fit_pvalue > 0.3
    assert "The interval rests on" in fit.summary()


@pytest.mark.parametrize("lists", [4, 12])
def test_at_the_true_parameters_the_pvalue_is_uniform(lists):
    """Of twelve lists ten are tested, and the cases on the other two alone are one more cell."""
    generator = np.random.default_rng(1)
    capture = np.linspace(0.8, 1.2, lists)[:, None] * [0.05, 0.3]
    state = State(np.log(capture / (1 - capture))[..., None], np.array([[3.0], [1]]), np.ones(1))
    found = []
    for seed in range(25):
        cases = generator.random((1500, lists)) < capture.T[generator.binomial(1, 0.25, 1500)]
        found.append(class_pvalue(pycrr.CaptureData(cases[cases.any(axis=1)]), state, seed))
    assert np.mean(found) == pytest.approx(0.5, abs=0.18)


def test_the_cells_of_a_chain_have_the_mean_of_its_cliques_over_its_separator():
    """The graph is 1 - 3 - 2, so taking the lists in their own order would be wrong."""
    shapes = np.array([9.0, 1, 4, 2, 3, 8, 1, 12])
    edges, generator = np.array([False, True, True]), np.random.default_rng(0)
    drawn = _cell_draws(edges, np.tile(shapes, (20_000, 1)), generator)
    cube = shapes.reshape(2, 2, 2) / shapes.sum()  # lists 3, 2 and 1
    mean = cube.sum(1, keepdims=True) * cube.sum(2, keepdims=True) / cube.sum((1, 2), keepdims=True)
    assert drawn.mean(axis=0) == pytest.approx(mean.ravel(), abs=0.002)


@pytest.mark.parametrize(("easy", "rejected"), [(0.04, False), (0.15, True)])
def test_on_many_lists_a_class_that_the_prior_resists_is_noticed(easy, rejected):
    generator = np.random.default_rng(1)
    cases = generator.random((300, 34)) < np.where(generator.random((300, 1)) < 0.3, easy, 0.04)
    data = pycrr.CaptureData(cases[cases.any(axis=1)])
    fit = pycrr.bayes_classes(data, classes=3, chains=8, max_steps=60)
    assert fit.classes_used.idxmax() == 1
    assert (fit.fit_pvalue < 0.05, fit.conf_int().upper < 280) == (rejected, rejected)
