"""Ports of singleRcapture's and VGAM's calls against live R, also on data that differ in kind."""

import numpy as np
import pandas as pd
import pytest
from port.other_data import right_or_stops

from pycrr.compat import singlercapture, vgam
from pycrr.errors import DataError, NotIdentifiedError, UnsupportedError


def cases(seed, groups):
    """A simulated study. `y` is the times that one list saw each case, with extra ones."""
    random, size = np.random.default_rng(seed), 1500
    table = pd.DataFrame({"g": random.choice(groups, size), "age": random.random(size).round(2)})
    level = (table["age"] + 0.4 * (table["g"] == groups[0])).to_numpy()
    table["y"] = np.where(
        random.random(size) < 0.1, 1, random.geometric(1 / (1 + np.exp(level))) - 1
    )
    for name, chance in zip("ABCD", (0.3, 0.4, 0.25, 0.35), strict=True):
        table[name] = (random.random(size) < chance + level / 6) * 1
    return table[(table["y"] > 0) & table[list("ABCD")].any(axis=1)]


FIRST = cases(1, ["m", "f"])
TABLES = {
    "first": FIRST.to_csv(index=False),
    "labels": cases(2, ["Öst", "east", "West"]).to_csv(index=False),
    "blanks": FIRST.assign(age=FIRST["age"].mask(FIRST["age"] < 0.1)).to_csv(index=False),
}
START = "d <- read.csv('first.csv')"
PARTS = "x <- list(v@extra$N.hat, v@extra$SE.N.hat, coef(v), diag(vcov(v)), logLik(v), AIC(v))"
FITS = [
    f"v <- vglm(cbind(A, B, C, D) ~ g + age, posbernoulli.t, data = d, trace = TRUE)\n{PARTS}",
    f"v <- vglm(cbind(A, B, C, D) ~ 1, family = posbernoulli.b(), data = d)\n{PARTS}",
    f"v <- vglm(cbind(A, B, C, D) ~ g * age, 'posbernoulli.tb', d, epsilon = 1e-12)\n{PARTS}",
]
test_vgam = right_or_stops(START, FITS[:1], TABLES, "VGAM", rtol=1e-4)
test_behaviour = pytest.mark.slow(right_or_stops(START, FITS[1:], TABLES, "VGAM", rtol=1e-4))

PARTS = (
    "\np <- popSizeEst(f); p\nx <- list(p$pointEstimate, p$variance, p$confidenceInterval,\n"
    "  coef(f), diag(vcov(f)), as.numeric(logLik(f)), AIC(f), BIC(f), f$sizeObserved)"
)
FITS = [
    "f <- estimatePopsize(y ~ g + age, data = d, model = ztpoisson, method = 'IRLS')",
    "f <- estimatePopsize(y ~ g, d, 'chao', controlPopVar = controlPopVar(alpha = 0.2))",
    "m <- 'zelterman'; f <- estimatePopsize(y ~ age, d, m, popVar = 'analytic')",
    "f <- estimatePopsize(y ~ 1, d, ztgeom())",
    "f <- estimatePopsize(y ~ age, d, 'oiztgeom', controlMethod = controlMethod(epsilon = 1e-10))",
]
FITS = [code + PARTS for code in FITS]
test_singlercapture = right_or_stops(START, FITS[:1], TABLES, "singleRcapture", rtol=1e-4)
test_models = pytest.mark.slow(right_or_stops(START, FITS[1:], TABLES, "singleRcapture", rtol=1e-4))


@pytest.mark.parametrize(
    ("function", "arguments", "error", "words"),
    [
        (vgam.vglm, ("cbind(A, B) ~ 1", "posbernoulli.t", FIRST), DataError, "no capture history"),
        (singlercapture.estimatePopsize, ("y ~ offset(age)", FIRST), UnsupportedError, "offset"),
        (singlercapture.estimatePopsize, ("y ~ 0 + g", FIRST), UnsupportedError, "intercept"),
        (
            singlercapture.estimatePopsize,
            ("y ~ A + I(2 * A)", FIRST),
            NotIdentifiedError,
            "repeats",
        ),
    ],
)
def test_what_has_no_estimate_here_is_refused(function, arguments, error, words):
    with pytest.raises(error, match=words):
        function(*arguments)
