"""`rref verify native` catches faults in what users call."""

import json
import re
from pathlib import Path

import pytest
from planting import planted

from pycrr.estimators import ESTIMATORS
from rref.cli import main
from rref.suites import native

# The fault, the check that must catch it, and an expression of pycrr before and after.
FAULTS = {
    "size_se without its Poisson term": ("fits", "variance + self.missed", "variance"),
    "a batch's size_se without its Poisson term": (
        "searches",
        "variance + fits.missed[rows]",
        "variance",
    ),
    "a stratum's error without its Poisson term": (
        "fits",
        "np.sqrt(variance + self._covariance.variances(gradient))",
        "np.sqrt(self._covariance.variances(gradient))",
    ),
    "a stratum's error without the sharing of blanks": (
        "fits",
        "observed - (weighted * shares).sum(axis=0)",
        "0 * observed",
    ),
    "no existence check": ("existence", "judge(limits) != Status.OK", "False"),
    "no search for empty cells": (
        "existence",
        "find_face(X, occupied)",
        "find_face(X, occupied | True)",
    ),
    "degrees of freedom that count empty cells": (
        "fits",
        "int((self._fitted > 0).sum())",
        "len(self._fitted)",
    ),
    "unsigned deviance residuals": ("fits", "np.sign(y - mean) * size", "size"),
    "Pearson residuals not scaled by the root": ("fits", "np.sqrt(self._fitted)", "self._fitted"),
    "a likelihood-ratio test with one more degree": (
        "options",
        "chdtrc(df, statistic)",
        "chdtrc(df + 1, statistic)",
    ),
    "completed information ignored": ("options", "information == 'completed'", "False"),
    "AIC with half the penalty": (
        "fits",
        "np.multiply(2, parameters)",
        "parameters",
    ),
    "BIC with a case too many": (
        "fits",
        "parameters, np.log(cases)",
        "parameters, np.log(cases + 1)",
    ),
    "chi-squared on a sparse table": ("fits", "means.min() >= _SPARSE_BELOW", "True"),
    "no warning for a rejected model": ("fits", "not pvalue < REJECTED_BELOW", "True"),
    "a one-sided normal quantile": ("two_lists", "inv_cdf(0.5 + level / 2)", "inv_cdf(level)"),
    "a profile interval at 95% whatever is asked": (
        "two_lists",
        "chdtri(1, 1 - level)",
        "chdtri(1, 0.05)",
    ),
    "a log-normal interval from the plain ratio": (
        "two_lists",
        "math.sqrt(2 * math.log(math.hypot(1, se / missed)))",
        "se / missed",
    ),
    "Petersen without the odds ratio": (
        "two_lists",
        "odds_ratio * n10 * n01 / n11",
        "n10 * n01 / n11",
    ),
    "Chapman's variance off by one": ("two_lists", "(n11 + 1) * (n11 + 2)", "(n11 + 1) ** 2"),
    "weights that do not halve the criterion": (
        "searches",
        "(scores.min() - scores) / 2",
        "scores.min() - scores",
    ),
    "an averaged error without the spread between models": (
        "searches",
        "(self.fits.size - self.averaged_size) ** 2",
        "0",
    ),
    "a stepwise search that stops early": (
        "searches",
        "score[best] < walk.fits.score(criterion)[table[best]]",
        "score[best] + 2 < walk.fits.score(criterion)[table[best]]",
    ),
    "a p-value rule with one tail": (
        "searches",
        "np.minimum(gammaincc(observed + 1, expected), above)",
        "above",
    ),
    "BCa without acceleration": ("with_selection", "1 - a * w", "1 - 0 * w"),
    "BCa's acceleration with the wrong sign": (
        "with_selection",
        "np.average(jackknife, weights=cases) - jackknife",
        "jackknife - np.average(jackknife, weights=cases)",
    ),
    "BCa's bias correction applied once": ("with_selection", "ndtr(z0 + w /", "ndtr(w /"),
    "a percentile one rank off": ("with_rs_draws", "len(sizes) * share", "len(sizes) * share + 1"),
    "stratum intervals that are not centred": (
        "with_rs_draws",
        "self._drawn if centered else None",
        "None",
    ),
    "a bootstrap that draws no missed cases": (
        "with_our_draws",
        "np.append(data.counts, max(self.missed, 0))",
        "np.append(data.counts, 0)",
    ),
    "Darroch's column mistyped": ("standard_models", "k ** 2 / 2", "k ** 3 / 2"),
    "a bias correction twice as large": (
        "bias_correction",
        "1, 1]) - powers) / 2",
        "1, 1]) - powers) / 1",
    ),
    "the Normal model on 20 points": (
        "behaviour_and_normal",
        "roots_hermitenorm(nodes)",
        "roots_hermitenorm(20)",
    ),
    "Mb's error from half the curvature": (
        "behaviour_and_normal",
        "math.exp(best) / curvature",
        "2 * math.exp(best) / curvature",
    ),
    "a latent-class error without sampling": (
        "latent_classes",
        "self.sampling_variance + self.parameter_variance",
        "self.parameter_variance",
    ),
    "item curves with the wrong sign": (
        "rasch",
        "np.outer(values, slopes) + easiness",
        "np.outer(values, slopes) - easiness",
    ),
    "a one-step estimate that takes one step too few": (
        "sample_coverage",
        "slope * (level + slope * independent)",
        "slope * independent",
    ),
    "a flat prior in place of 1/N": ("bayes_graphs", "return -logs\n", "return 0 * logs\n"),
    "credible limits with whole tails": (
        "bayes_graphs",
        "0.5 + side * level / 2",
        "0.5 + side * (level - 0.5)",
    ),
    "a group's limits added, not joined": (
        "groups",
        "(own ** 2).sum(axis=1)",
        "own.sum(axis=1) ** 2",
    ),
    "groups' errors added, not joined": (
        "groups",
        "math.hypot(*(fit.size_se for fit in fits))",
        "sum(fit.size_se for fit in fits)",
    ),
    "Rubin's rules without 1/m": (
        "imputations",
        "(1 + 1 / self.copies) * self.between",
        "self.between",
    ),
    "a pooled interval with the normal quantile": (
        "imputations",
        "min(self.df, 1000000000000.0)",
        "1e12",
    ),
    "an averaged interval with one set of weights": (
        "averages",
        "np.stack([weights, wide])",
        "np.stack([weights, weights])",
    ),
    "a stepwise average without the largest model": ("averages", "if self.stepwise:", "if False:"),
}


def verify(capsys):
    """The exit status, and the cells that differ in their values. A crash is no catch."""
    status = main(["verify", "native", "--recorded", "--json"])
    cells = json.loads(capsys.readouterr().out)["cells"]
    return status, [c for c in cells if c["verdict"] == "differs" and c["cell"] != "error"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("fault", FAULTS)
def test_verify_catches_a_planted_fault(fault, monkeypatch, capsys):
    name, right, wrong = FAULTS[fault]
    monkeypatch.setattr(native, "CHECKS", [c for c in native.CHECKS if c.__name__ == name])
    with planted(right, wrong):
        status, caught = verify(capsys)
    assert status == 1
    assert caught
    assert verify(capsys) == (0, [])


def test_some_suite_calls_every_estimator():
    folder = Path(native.__file__).parent
    others = (folder.parent / f"{name}.py" for name in ("rounds", "singlercapture", "vgam"))
    code = "".join(path.read_text("utf-8") for path in (*folder.glob("*.py"), *others))
    assert [name for name in ESTIMATORS if not re.search(rf'pycrr\.{name}\(|"{name}"', code)] == []


def test_a_fault_that_cannot_be_planted_is_an_error():
    with pytest.raises(LookupError, match="present spelling"), planted("no_such_name + 1", "0"):
        pass
