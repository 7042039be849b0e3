"""`glm` beside R's, which is run to convergence."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pycrr.compat.stats import glm
from pycrr.formula.language import read, spell_name
from pycrr.rvalues.text import spell_number

pytestmark = [pytest.mark.live, pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")]

ODD = ['it\'s "x"', "défunt", "<b>a b</b>", "a`b\\c", "if", "2nd", "_u"]
ROWS = ["fitted.values", "linear.predictors", "residuals", "weights", "prior.weights", "y"]
TOTALS = ["deviance", "null.deviance", "aic", "rank", "df.residual", "df.null"]
FIT = """
g <- glm({formula}, {family}, d{extra})
for (again in 1:3) g <- update(g, start = replace(coef(g), is.na(coef(g)), 0))
c(g[keep], summary(g)[c("cov.scaled", "deviance.resid")], list(
  names = as.list(names(coef(g))), estimates = coef(g), table = coef(summary(g))))
"""


def table():
    random = np.random.RandomState(3)
    levels = [(0, 1), (0, 1), ("east", "north", "west"), (1988, 1989, 1990, 1991), (False, True)]
    d = pd.DataFrame(itertools.product(*levels), columns=["A", "B", "f", "year", "urban"])
    d["x"] = random.uniform(1, 3, len(d))
    d["w"] = random.randint(0, 4, len(d)) / 2
    d["grade"] = pd.Categorical(random.choice(list("abcde"), len(d)), list("cabedz"), ordered=True)
    d["g"] = pd.Categorical(random.choice(list("pqr"), len(d)), list("zrpq"))
    d["gap"] = np.where(random.rand(len(d)) < 0.1, np.nan, random.rand(len(d)))
    for i, name in enumerate(ODD):
        d[name] = random.choice(["<i>", "é, è"] if i % 2 else [0, 1], len(d))
    return d.assign(n=random.poisson(30, len(d)))


D = table()


def assert_as_r(r, formula, data=D, family="poisson", extra="", **options):
    code = FIT.format(formula=formula, family=family, extra=extra and f", {extra}")
    theirs = r.run(code, {"d": data, "keep": ROWS + TOTALS}).value
    ours = glm(formula, family, data, **options)
    summary = ours.summary()
    assert list(ours.coefficients.index) == theirs["names"]
    assert list(summary.coefficients.columns) == list(theirs["table"].columns)
    pairs = [(ours[name], theirs[name]) for name in ROWS + TOTALS]
    pairs += [(ours.coefficients, theirs["estimates"]), (summary.coefficients, theirs["table"])]
    pairs += [(summary[name], theirs[name]) for name in ("cov.scaled", "deviance.resid")]
    for value, expected in pairs:
        expected = np.nan if pd.api.types.is_scalar(expected) and pd.isna(expected) else expected
        np.testing.assert_allclose(value, np.asarray(expected, float), rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    "right",
    [
        "1",
        "B:A + A",
        "A*f + B*factor(year)",
        "f:g",
        "f/x + A %in% g",
        "0 + x + f + g",
        "f:x + g - 1",
        "(A + B + f + urban)^3 - A:B:f",
        "grade * A",
        "ordered(year) + as.factor(A)",
        "relevel(factor(year),ref='1990') + relevel(g, 3)",
        "factor(A, levels=c(1,0), labels=c('yes','no')) + factor(year/1000)",
        "I(A*B) + I((A+B)^2/2) + log(x) + log(x + 1,base=2) + I(year-1988)",
        "I(A&!B) + I(f=='east'|x>2.50) + (year>=1990) + I(year%%2) + I(year %in% 1988:1990)",
        "ifelse(gap > .5, 1, -x) + choose(A + B + urban, 2) + pmin(x, 2) + as.numeric(urban)",
        "A + offset(log(x)) + B + offset(w)",
        "A + B + I(A + B) + f + I(f == 'west') + x",
        "year + I(year^2)",
        "gap + f",
        " + ".join(map(spell_name, ODD)) + " + A:" + spell_name(ODD[3]),
    ],
)
def test_formula(r, right):
    assert_as_r(r, f"n ~ {right}")


def test_dot_is_every_other_column(r):
    assert_as_r(r, "n ~ .^2 - A:B", D[["f", "n", "A", ODD[2], "B"]])


def test_weights_offset_and_subset(r):
    extra = "weights = w, offset = log(x), subset = f != 'east' & gap < 0.9"
    options = {"weights": "w", "offset": np.log(D.x), "subset": "f != 'east' & gap < 0.9"}
    assert_as_r(r, "n ~ A * f", extra=extra, **options)


def test_quasipoisson(r):
    assert_as_r(r, "n ~ A + f", family="quasipoisson", extra="weights = x", weights=D.x)


def test_fractional_counts(r):
    assert_as_r(r, "I(n/3) ~ A + f")


@pytest.mark.parametrize("kind", ["contr.sum", "contr.helmert", "contr.poly", "contr.SAS"])
def test_contrasts(r, kind):
    extra = f"contrasts = list(f = '{kind}', grade = '{kind}', urban = '{kind}')"
    chosen = dict.fromkeys(["f", "grade", "urban"], kind)
    assert_as_r(r, "n ~ f * urban + grade", extra=extra, contrasts=chosen)


def test_predictions(r):
    new = pd.DataFrame({"A": [0, 1], "f": ["west", "west"], "year": [1990, 1991], "x": [1, 2.5]})
    formula = "n ~ A * f + factor(year) + offset(log(x))"
    code = f"""g <- glm({formula}, poisson, d); g <- update(g, start = coef(g))
    predict(g, new, type = "response", se.fit = TRUE)"""
    theirs = r.run(code, {"d": D, "new": new}).value
    ours = glm(formula, data=D).predict(new, type="response", se_fit=True)
    np.testing.assert_allclose(ours.fit, theirs["fit"], rtol=1e-8)
    np.testing.assert_allclose(ours.se_fit, theirs["se.fit"], rtol=1e-7)


NAME = st.sampled_from(["A", "B", "f", "g", "urban", "x"])
RIGHT = st.recursive(
    NAME | st.builds("({} + {} + {})^{}".format, NAME, NAME, NAME, st.integers(2, 3)),
    lambda side: st.builds("({} {} {})".format, side, st.sampled_from([*"++**:/", "%in%"]), side),
    max_leaves=4,
)


@given(RIGHT, st.sampled_from(["", " - 1", " - A:B", " - f + 0"]))
def test_random_formulas_have_r_columns(r, right, end):
    formula = f"n ~ {right}{end}"
    theirs = r.run(f"as.list(colnames(model.matrix({formula}, droplevels(d))))", {"d": D}).value
    assert list(glm(formula, data=D).coefficients.index) == theirs


def test_expressions_are_spelt_as_r_spells_them(r):
    texts = ["d$n[ -1 ]", "x[,1]", "d[['a b']]", "splines::ns(x,df=3L)", "-a^-2", "a**2", "f()"]
    texts += ["!a==b", "a%o%b", "g(`a b`=1e5,.5,1e-4,123456.70)", "'it\\'s \"'", "x[y[1]]"]
    theirs = r.run("vapply(texts, function(x) deparse(str2lang(x)), '')", {"texts": texts}).value
    assert [read(text).text for text in texts] == list(theirs)
    values = [0.0, 1e5, 123456.0, 1e-4, 0.00012, -2.5, 1 / 3, 1e15, 1.5e10, 0.1 + 0.2]
    assert list(map(spell_number, values)) == list(r.run("as.character(x)", {"x": values}).value)
