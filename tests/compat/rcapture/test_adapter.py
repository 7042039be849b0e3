import pickle

import numpy as np
import pandas as pd
import pytest

from pycrr.compat import rcapture, stats
from pycrr.errors import ModelWarning

D = pd.DataFrame(rcapture.histpos_t(3), columns=[*"ABC"]).assign(n=[12, 45, 30, 210, 22, 140, 95])


@pytest.mark.parametrize(
    ("function", "name", "words", "others"),
    [
        (rcapture.descriptive, "dtype", ["hist", "nbcap"], {}),
        (rcapture.closedp_bc, "m", np.array(["Mt", "M0"], dtype=object), {}),
        (rcapture.closedpCI_t, "h", ("Darroch", "LB"), {"m": "Mh"}),
        (rcapture.closedpCI_t, "mX", pd.Series(["[12,3]", "[1,2,3]"], ["x", "y"]), {}),
        (rcapture.closedpMS_t, "h", ["Darroch", "LB"], {}),
        (rcapture.profileCI, "m", ["Mth", "M0"], {}),
    ],
)
@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
def test_of_several_words_the_first_is_used(function, name, words, others):
    first = next(iter(words))
    with pytest.warns(ModelWarning, match=f"{name} has 2 values"):
        found = function(D, True, **{name: words}, **others)
    assert repr(found) == repr(function(D, True, **{name: first}, **others))


@pytest.mark.filterwarnings("ignore::pycrr.errors.BoundaryWarning")
def test_a_limit_that_rcapture_cuts_short_is_named():
    few = [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, 1], [0, 1, 0]]
    with pytest.warns(ModelWarning, match=r"upper limit is 170\.0\. .* only >46\.5"):
        assert "#5: the lower limit" in repr(rcapture.closedpCI_0(few))
    assert "Rcapture" not in repr(rcapture.closedpCI_0(few, fmaxSupCL=20))


def test_deferred_elements_are_there_however_they_are_asked_for():
    ways = (
        dict,
        lambda x: {**x},
        lambda x: dict(x.items()),
        lambda x: pickle.loads(pickle.dumps(x)),
    )
    for way in ways:
        found = rcapture.closedp(D, True)
        assert way(found.parameters)["Mt"]["N"].item() == found.results.loc["Mt", "abundance"]


@pytest.mark.live
def test_the_fit_inside_a_result_is_used_as_a_glm_is(r):
    uses = {
        "vcov(g)": stats.vcov,
        "residuals(g)": stats.residuals,
        "residuals(g, 'pearson')": lambda g: stats.residuals(g, "pearson"),
        "g$residuals": lambda g: g.residuals,
        "g$linear.predictors": lambda g: g.linear_predictors,
        "confint.default(g)": stats.confint_default,
        "c(BIC(g), logLik(g))": lambda g: [
            stats.BIC(g),
            stats.logLik(g),
        ],
    }
    code = "g <- glm(n ~ A + B + C, poisson, d)"
    theirs = r.run(f"{code}; list({', '.join(uses)})", {"d": D}).value
    fit = rcapture.closedp(D, True).glm.Mt
    for use, value in zip(uses.values(), theirs, strict=True):
        np.testing.assert_allclose(use(fit), value, rtol=1e-7)
    assert "Null deviance" in repr(fit.summary())
