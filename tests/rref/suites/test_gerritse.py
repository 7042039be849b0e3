"""The suite's checks can fail, and its slow cells hold."""

import math
from collections import Counter

import numpy as np
import pytest

import pycrr
from pycrr.rvalues.random import stream as r_stream
from rref.context import Context
from rref.suites import run_suite
from rref.suites.gerritse import cases, listings, own_code, resampled

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")


@pytest.fixture
def context():
    cases.drawn_as_r.cache_clear()
    yield Context(suite="gerritse", mode="recorded")
    cases.drawn_as_r.cache_clear()


def verdicts(cells):
    return Counter(cell.verdict for cell in cells)


def test_rs_stream_gives_a_printed_row_to_the_digit(context):
    drawn = cases.drawn_as_r("AII", "1.00", cases.REPLICATES)
    limits = context.table("Table 12").numbers.loc["1.00", ["AII lower", "AII upper"]]
    assert [round(limit) for limit in drawn.conf_int()] == limits.tolist()
    assert round(drawn.size_se) == context.table("Table 2")["AII se", "1.00"].value


def test_another_seed_is_noticed(context, monkeypatch):
    assert set(verdicts(own_code.bootstrap_in_r(context))) == {"match"}
    seeded = r_stream.RStream
    monkeypatch.setattr("pycrr.engines.poisson.population.RStream", lambda seed: seeded(seed + 1))
    assert set(verdicts(own_code.bootstrap_in_r(context))) == {"differs"}


def test_a_slightly_wrong_offset_differs_from_the_em_listing(context, monkeypatch):
    fit = cases.fit

    def shifted(group, kind, term="AB", odds_ratio=1.0):
        return fit(group, kind, term, odds_ratio**1.001)

    monkeypatch.setattr(cases, "fit", shifted)
    missed = [cell for cell in listings.em_listing(context) if cell.cell.endswith("missed")]
    assert verdicts(missed) == {"differs": 6}


def off_by(group, odds_ratio, factor):
    return pycrr.loglinear(cases.data(group), offset={"GBA:HKS": math.log(odds_ratio * factor)})


def test_the_monte_carlo_tolerance_notices_a_small_error(context, monkeypatch):
    monkeypatch.setattr(cases, "fit", lambda group, _, odds_ratio: off_by(group, odds_ratio, 1.02))
    limits = [cell for cell in resampled.with_our_draws(context) if cell.part == "Table 12"]
    assert verdicts(limits) == {"differs": 20}


def test_the_listing_is_given_the_printed_inputs(context):
    printed = context.table("Appendix A.1").numbers
    inputs = listings.em_inputs("Polish", "BX2", 0.5)
    assert inputs["counts_in"] == printed["start"].tolist()
    np.testing.assert_allclose(inputs["offset_in"], printed["offset"], atol=5e-8)


@pytest.mark.slow
def test_with_the_slow_cells_every_number_is_checked():
    cells = run_suite(Context(suite="gerritse", mode="recorded", all=True))
    assert set(verdicts(cells)) == {"match", "explained"}
    exact = [cell for cell in cells if cell.table == "Table 12"]
    assert [cell.tolerance for cell in exact] == [0.5] * 20
