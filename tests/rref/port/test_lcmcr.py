"""Porting a script that draws from LCMCR."""

from types import SimpleNamespace

import numpy as np
import pytest

import pycrr
from rref.bridge.values import encode
from rref.port import lcmcr
from rref.port.api import port_script
from rref.port.expected import assert_port_agrees
from rref.port.second import Asker

SCRIPT = """
library(LCMCR)
yes <- function(x) factor(ifelse(x == 1, "on", "off"))
d <- data.frame(a = yes(c(1, 0, 1, 0, 1, 0, 1)), b = yes(c(0, 1, 1, 0, 0, 1, 1)),
                c = yes(c(0, 0, 0, 1, 1, 1, 1)), Freq = c(21, 14, 4, 9, 3, 2, 5))
sampler <- lcmCR(d, TRUE, in_list_label = "on", not_in_list_label = "off", K = 4, seed = 3)
N <- lcmCR_PostSampl(sampler, burnin = 2000, samples = 10000, thinning = 20)
cat("missed", mean(N) - sampler$n, "\\n")
"""
UK = """
library(LCMCR)
d <- read.csv("uk.csv")
d[1:5] <- lapply(d[1:5], factor)
N <- lcmCR_PostSampl(lcmCR(d, TRUE, K = 10, seed = 2), samples = 500, thinning = 100)
quantile(N, c(0.025, 0.5, 0.975))
"""


def draws(centre, shape, seed):
    return np.round(np.random.default_rng(seed).normal(centre, 50, shape))


def judged(theirs, others=None, ours=1_000):
    """300 cases were seen. `others` are R's further chains, as already recorded."""
    seconds = {} if others is None else {"chains": encode({"size": others})}
    call = SimpleNamespace(
        result=theirs, seconds=seconds, package="LCMCR", arguments={"counts": 300}
    )
    cells = lcmcr.judge("", call, draws(ours, 1_000, 0), ask := Asker(call))
    return {cell.verdict for cell in cells}, " ".join(ask.notes)


def test_a_chain_that_has_mixed_matches():
    verdicts, notes = judged(draws(1_000, 1_000, 1))
    assert verdicts == {"match"}
    assert "not mixed" not in notes


def test_a_chain_that_drifts_is_named_with_both_values_and_confirms_nothing():
    verdicts, notes = judged(
        draws(np.linspace(700, 1_300, 1_000), 1_000, 1),
        draws(np.linspace(700, 1_300, 8), (200, 8), 2),
    )
    assert "unavailable" in verdicts
    assert "pycrr's chains give 99" in notes
    assert "confirm neither" in notes


def test_a_stuck_chain_is_explained_only_by_chains_that_agree():
    stuck = draws(600, 1_000, 1)
    verdicts, notes = judged(stuck, draws(1_000, (200, 8), 2))
    assert verdicts == {"explained"}
    assert "confirm the port's" in notes
    assert judged(stuck, draws(600, (200, 8), 2))[0] == judged(stuck)[0] == {"differs"}


@pytest.mark.parametrize("ours", [1_000, 300 + 0.7 * 700])
def test_chains_in_two_modes_decide_nothing_between_them(ours):
    verdicts, notes = judged(
        draws(600, 1_000, 1), draws([600] * 3 + [1_010] * 5, (200, 8), 2), ours
    )
    assert verdicts == {"unavailable"}
    assert "confirm neither" in notes


def test_a_missed_count_scaled_by_seven_tenths_differs_where_r_mixes():
    theirs, others = draws(1_000, 1_000, 1), draws(1_000, (200, 8), 2)
    verdicts, notes = judged(theirs, others, 300 + 0.7 * 700)
    assert verdicts == {"differs"}
    assert "Report neither" in notes


def test_a_few_draws_are_not_compared():
    assert judged(draws(1_000, 20, 1))[0] == {"unavailable"}


@pytest.mark.live("LCMCR")
def test_a_script_is_ported_and_holds_without_r(tmp_path):
    (script := tmp_path / "sizes.R").write_text(SCRIPT)
    outcome = port_script(script, tmp_path / "port")
    assert outcome.extra["recomputed"] == 1
    assert [cell.verdict for cell in outcome.cells if cell.part == "size"] == ["match"] * 3
    assert_port_agrees(tmp_path / "port")

    ported = tmp_path / "port" / "ported.py"
    source = ported.read_text()
    for wrong in (source.replace("- sampler.n", "- sampler.K"), source.replace("21, 14", "61, 14")):
        ported.write_text(wrong)
        with pytest.raises(AssertionError, match="disagree with R"):
            assert_port_agrees(tmp_path / "port")


@pytest.mark.slow
@pytest.mark.live("LCMCR")
def test_a_chain_in_the_uk_tables_small_mode_is_named(tmp_path):
    table = pycrr.datasets.load("uk-trafficking").to_frame().rename(columns={"count": "Freq"})
    table.to_csv(tmp_path / "uk.csv", index=False)
    (script := tmp_path / "uk.R").write_text(UK)
    outcome = port_script(script, tmp_path / "port")
    assert not [cell for cell in outcome.cells if cell.verdict == "differs"]
    assert [figure["status"] for figure in outcome.extra["figures"]] == ["not compared"]
    assert any("confirm neither" in note and "chains give 22," in note for note in outcome.notes)
