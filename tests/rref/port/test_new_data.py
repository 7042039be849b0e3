"""On data unlike those that it was proved on, a port does what R does, or stops."""

import contextlib
import io

import pytest
from port.snippets import Batch

from pycrr.compat import base
from pycrr.errors import DataWarning
from rref.port.figures import figures_of, numbers_in
from rref.port.output import preamble

pytestmark = pytest.mark.live("dplyr", "tidyr")

HEAD = "area,n,m\n"
FIRST = HEAD + "east,30,6\nnorth,40,8\nsouth,50,5\n"
ONE, ZERO = HEAD + "north,40,8\n", HEAD + "east,0,0\nnorth,40,8\nsouth,50,5\n"
TWICE = HEAD + "east,30,8\nnorth,40,8\n"
STOPS = [
    ("k <- 0; for (i in 1:sum(d$area == 'east')) k <- k + 1; k", ONE, "count down in 1:0"),
    ("sum(d$n[2:nrow(d)])", ONE, "count down in 2:1"),
    ("sum(sapply(2:nrow(d), function(i) i))", ONE, "count down in 2:1"),
    ("d$n[nrow(d) - 1]", ONE, "subscript is 0"),
    ("x <- d$n; x[sum(d$area == 'east')] <- 0; sum(x)", ONE, "subscript is 0"),
    ("sum(d$n[1:3])", ONE, "out of bounds"),
    ("tryCatch(d$n[3], error = function(e) 0)", ONE, "out-of-bounds"),
    ("sum(d$n) * sum(d$m)", HEAD + "east,60000,50000\n", "where R gives NA"),
    ("sum(is.nan(d$m / d$n))", ZERO, "0 / 0"),
    ("p <- d$m[1] / d$n[1]; ifelse(p > 0.1, 1, 2)", ZERO, "0 / 0"),
    ("sum(d$n[d$area == 'east'])", HEAD + "1,30,6\n2,40,8\n", "area now holds numbers"),
    ("f <- function(k) d$n[d$m == k]; sum(sapply(8, f))", TWICE, "there are now 2"),
    ("sum(d$m)", HEAD + "east,30,<5\nnorth,40,8\n", "m now holds text"),
]
ACCENTS = HEAD + "north,30,6\nÉvora,40,8\nSouth,50,5\n<none,9,2\n1st,7,1\n"
AGREES = [
    "d %>% group_by(area) %>% summarise(n = sum(n)) %>% pull(n)",
    "d %>% group_by(area) %>% summarise(p = sum(m) / sum(n)) %>% pull(p)",
    "d %>% count(area, wt = m) %>% pull(n)",
    "d %>% arrange(desc(area)) %>% pull(n)",
    "d %>% group_by(area) %>% slice(1) %>% pull(n)",
    "d %>% complete(area) %>% pull(n)",
    "as.numeric(d %>% select(-m) %>% spread(area, n))",
    "round(exp(coef(glm(n ~ area, poisson, d))[[1]]))",
]


def batch(codes, table):
    scripts = [f"d <- read.csv('d.csv')\n{code}" for code in codes]
    return Batch(scripts, ("dplyr", "tidyr"), {"d.csv": table})


PROVED = batch([*(code for code, *_ in STOPS), *AGREES], FIRST)
IN_R = batch(AGREES, ACCENTS)


def run(i, table, folder, monkeypatch):
    """What the port of a script prints for another table."""
    program = PROVED.proof(i).program
    assert not any(block.blocked for block in program.blocks)
    (folder / "d.csv").write_text(table, encoding="utf-8")
    monkeypatch.setitem(base.OVERRIDES, "inputs", folder)
    monkeypatch.setitem(base.OVERRIDES, "stored", program.stored)
    lines = [preamble(program), *(line for block in program.ported for line in block.lines)]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec("\n".join(lines), {"__file__": str(folder / "ported.py"), "__name__": "ported"})
    return printed.getvalue()


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("i", range(len(STOPS)), ids=[code for code, *_ in STOPS])
def test_it_stops_where_python_would_go_on(i, tmp_path, monkeypatch):
    _, table, message = STOPS[i]
    with pytest.raises((base.NotPorted, IndexError), match=message):
        run(i, table, tmp_path, monkeypatch)


@pytest.mark.parametrize("i", range(len(AGREES)), ids=AGREES)
def test_new_text_is_ordered_as_in_r(i, tmp_path, monkeypatch):
    theirs = numbers_in(figures_of(IN_R.traces[i].statements[-1].printed))
    ours = numbers_in(run(len(STOPS) + i, ACCENTS, tmp_path, monkeypatch))
    assert theirs
    assert list(map(float, ours)) == pytest.approx(list(map(float, theirs)), rel=1e-6)


def test_a_winner_that_rounding_chose_is_named():
    scores = base.c(M0=91.3, Darroch=200 / 3, Gamma=200 / 3 + 1e-13)
    for choose in (base.argmin, base.which_min, base.order):
        with pytest.warns(DataWarning, match="Darroch, Gamma tie"):
            choose(scores)
