"""Ports of FSA's and recapr's calls against live R. The suite fsa holds their numbers."""

import pytest
from port.other_data import right_or_stops
from port.snippets import agree_with_r

from pycrr.compat import fsa, recapr
from pycrr.errors import BoundaryWarning, DataError, DataWarning, ModelError, NoEstimateError

HEAD = "M,n,m\n"
TABLES = {
    "first": HEAD + "0,77,0\n77,50,9\n118,37,11\n",
    "none": HEAD + "0,40,0\n40,12,0\n52,3,1\n",
    "large": HEAD + "0,9000,0\n9000,8000,700\n16300,6000,900\n21400,4100,810\n",
}
CODES = [
    "f <- with(d[-1, ], mrClosed(M, n, m, method = 'Chap'))\n"
    "x <- list(summary(f, incl.SE = TRUE, verbose = TRUE), confint(f, verbose = TRUE), f$N)",
    "f <- mrClosed(n = d$n, m = d$m, R = d$n, method = 'Schnabel')\n"
    "x <- cbind(summary(f), confint(f, conf.level = 0.9))",
    "f <- removal(d$n); x <- list(summary(f), confint(f, parm = 'No'), coef(f), f$est['No.se'])",
    "set.seed(1); a <- d$M[3]; b <- d$n[3]; k <- d$m[3]\n"
    "x <- list(NChapman(a, b, k) + seChapman(a, b, k), vPetersen(d$M, d$n, d$m)[3],\n"
    "  ciBailey(a, b, k, 0.9, bootreps = 200), Nstrat(d$M, d$n, d$m))",
]
test_scripts = right_or_stops("d <- read.csv('first.csv')", CODES, TABLES, "FSA", "recapr")
test_printing = agree_with_r(
    [
        "d <- data.frame(id = 1:6, a = c(1, 1, 0, 0, 1, 0), b = c(1, 0, 1, 0, 1, 1), c = 0:1)\n"
        "h <- capHistSum(d, cols2ignore = 'id'); h\n"
        "summary(mrClosed(h, method = 'Schnabel'), verbose = TRUE)",
        "f <- mrClosed(120, 140, 25); f; summary(f, verbose = TRUE)",
        "summary(removal(c(77, 50, 37), method = 'Zippin'), verbose = TRUE)",
        "; ".join(f"{name}(100, 80, 20)" for name in recapr.__all__ if not name.startswith("ci")),
        "; ".join(f"{x}(100, 80, 20, bootreps = 99)" for x in recapr.__all__ if x.startswith("ci")),
    ],
    "FSA",
    "recapr",
)


@pytest.mark.parametrize(
    ("function", "arguments", "error", "words"),
    [
        (fsa.mrClosed, (100, 10, 20), DataError, "no more recaptures"),
        (fsa.mrClosed, ([100, 50], 80, 20), DataError, "one value for each group"),
        (fsa.mrClosed, (None, [9, 8], [0, 1], None, "Schnabel"), ModelError, "M or"),
        (fsa.mrClosed, (100, 80, 20, None, "Sch"), ModelError, "SchumacherEschmeyer"),
        (fsa.capHistSum, ({"id": [1, 2], "a": [1, 0]},), DataError, "id holds 2 in row 2"),
        (fsa.removal, ([10, 12, 14], "Zippin"), NoEstimateError, "do not fall"),
        (fsa.removal, ([41, 36], "Burnham"), NoEstimateError, "FSA ends its search"),
        (fsa.removal, ([41, 36], "Seber3"), ModelError, "not for 2 passes"),
    ],
)
def test_bad_input_is_refused(function, arguments, error, words):
    with pytest.raises(error, match=words):
        function(*arguments)


def test_figures_that_r_gives_without_a_word_come_with_a_warning():
    with pytest.warns(BoundaryWarning, match="negative upper limit"):
        assert fsa.mrClosed(30, 25, 1).confint(type="normal").iloc[0, 1] < 0
    with pytest.warns(DataWarning, match="200 recaptures cannot come from a sample of 100"):
        recapr.NChapman(100, 100, 200)
