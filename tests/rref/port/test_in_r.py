"""What has no rule stays in R, and gives R's numbers on next year's data."""

import contextlib
import io

import pytest
from port.snippets import Batch

from pycrr.compat import base
from rref.bridge import Session
from rref.port.deparse import deparse
from rref.port.figures import figures_of, numbers_in
from rref.port.output import preamble

pytestmark = pytest.mark.live("MASS", "dplyr")

HEAD = "area,day,n,m\n"
FIRST = (
    HEAD
    + "east,2021-03-01,30,6\nnorth,2021-05-09,40,8\nsouth,2022-01-01,55,5\nwest,2022-02-02,9,1\n"
)
NEXT = HEAD + 'q("no"),2023-01-05,300000,70\n`b`,2023-06-01,12,3\nÉ,2024-02-29,77,9\n'
NEXT = NEXT.replace('q("no")', '"q(""no"")"')
# Each script, and the text that its port must hold: the smallest part that works.
CASES = [
    ("sum(d$n) / fivenum(d$m)[3]", "PORT.r('line 2', 'fivenum(d$m)', d=d)"),
    ("f <- function(x) { y <- x * 2; fivenum(y)[2] + y[1] }; f(d$n); f(d$m)", "'fivenum(y)', y=y"),
    ("for (i in 1:2) { v <- d$n + i; cat(fivenum(v)[4], '\\n') }", "'fivenum(v)', v=v"),
    ("fit <- MASS::rlm(n ~ m, d); d$n <- 0; fit$s + 1", "'fit$s')"),
    (
        "g <- glm(m ~ log(n), poisson, d); coef(g); sum(hatvalues(g) * cooks.distance(g))",
        "prepare_r",
    ),
    ("set.seed(2); a <- runif(1); b <- jitter(d$n); c(a, b, runif(1))", "'jitter(d$n)'"),
    ("set.seed(2); fivenum(rgamma(20, d$m[1]))", "rgamma"),
    ("e <- new.env(); add <- function(x) e$n <- x; add(d$n); sum(e$n)", "prepare_r"),
    (
        "h <- function(x) { e <- ecdf(x); return(e(35) * x[1]) }; h(d$n)",
        "h(d$n)",
    ),
    ("`my n` <- d$n; is.it <- 2; fivenum(`my n` * is.it)", "**{'is.it': is_it, 'my n': my_n}"),
    ("utf8ToInt(paste(d$area, collapse = ''))", "utf8ToInt"),
    (
        "d$f <- factor(d$area, rev(d$area)); d$k <- d$n > 35; nchar(deparse1(d[-1, c(3, 5, 6)]))",
        "d=d",
    ),
    (
        "t <- table(big = d$n > 35, d$m > 5); w <- c(a = d$m[1], b = NA); "
        "nchar(deparse1(list(dimnames(t), class(t), w)))",
        "t=t",
    ),
    ("d$day <- as.Date(d$day); as.numeric(quarters(d$day) == 'Q1')", "quarters"),
    ("x <- d %>% group_by(big = n > 35); sum(group_size(x)^2)", "x=x"),
    ("k <- 0; for (i in 1:500) k <- k + fivenum(d$n + i)[3]; k", "run_r"),
    ("k <- d$m[1]; dump('k', 's.R'); rm(k); source('s.R'); k", "source"),
    ("for (i in d$m) assign(paste0('n_', i), i); sum(unlist(mget(ls(pattern = '^n_'))))", "mget"),
    ("dump('d', 'd.txt'); sum(nchar(readLines('d.txt')))", "dump"),
    (
        "x <- tryCatch(fivenum(chol(d$n[2] - 20))[1], error = function(e) -1); x",
        "fivenum",
    ),
]


def batch(table):
    scripts = [f"d <- read.csv('d.csv')\n{code}" for code, _ in CASES]
    return Batch(scripts, ("dplyr",), {"d.csv": table})


PROVED, IN_R = batch(FIRST), batch(NEXT)


def printed(program, folder, monkeypatch, **settings):
    for name, value in {
        "inputs": folder,
        "outputs": folder / "out",
        "stored": program.stored,
        **settings,
    }.items():
        monkeypatch.setitem(base.OVERRIDES, name, value)
    lines = [preamble(program), *(line for block in program.ported for line in block.lines)]
    with contextlib.redirect_stdout(io.StringIO()) as console:
        exec("\n".join(lines), {"__file__": str(folder / "ported.py"), "__name__": "ported"})
    return list(map(float, numbers_in(figures_of(console.getvalue()))))


def in_r(trace):
    return [float(x) for item in trace.statements for x in numbers_in(figures_of(item.printed))]


class NoR:
    def problem(self, *packages):
        return "R is not installed."


@pytest.fixture(scope="module", autouse=True)
def one_r_process():
    """R starts once for all the cases."""
    with Session() as session, pytest.MonkeyPatch.context() as patch:
        patch.setattr("rref.port.proof.Session", lambda: contextlib.nullcontext(session))
        yield session


@pytest.mark.parametrize("i", range(len(CASES)), ids=[code[:50] for code, _ in CASES])
def test_stored_results_serve_the_same_data_and_r_any_other(
    i, tmp_path, monkeypatch, one_r_process
):
    program = PROVED.proof(i).program
    assert CASES[i][1] in "\n".join(line for block in program.ported for line in block.lines)
    (tmp_path / "d.csv").write_text(FIRST, "utf-8")
    ours = printed(program, tmp_path, monkeypatch, session=NoR())
    assert ours == pytest.approx(in_r(PROVED.traces[i]), rel=1e-3)
    (tmp_path / "d.csv").write_text(NEXT, "utf-8")
    with pytest.raises(base.NotPorted, match=r"line 2.*\n.*needs R"):
        printed(program, tmp_path, monkeypatch, session=NoR())
    ours = printed(program, tmp_path, monkeypatch, session=one_r_process)
    assert ours == pytest.approx(in_r(IN_R.traces[i]), rel=1e-3)
    assert ours


OTHERS = Batch(
    [
        "d <- read.csv('d.csv')\nsum(d$n)\nx <- fivenum(d$n)\ny <- x * 2\ncol <- gray(0:1)",
        "d <- read.csv('d.csv')\nx <- boxplot.stats(c(d$n, 1:9))$out\nx + 1",
        "quote(f(-a$b[[1]][, 'x\\n', drop = FALSE]^2, `a b` = 1e-20, 3L, NA_real_, y ~ . | z))",
        "quote(function(a, b = 2, ...) { if (!a %in% b) pk::go(a@s) else for (i in 1:b) next })",
    ],
    files={"d.csv": FIRST.replace(",55,", ",5500,").replace(",30,", ",3,").replace(",40,", ",4,")},
)


def test_a_value_that_no_figure_needs_asks_for_r_only_if_it_is_shown(tmp_path, monkeypatch):
    program = OTHERS.proof(0).program
    assert [(x.gated, bool(x.left)) for x in program.blocks[2:]] == [(True, False)] * 2 + [
        (False, True)
    ]
    (tmp_path / "d.csv").write_text(FIRST)
    assert printed(program, tmp_path, monkeypatch, session=NoR()) == [134]


def test_the_port_stops_if_r_gives_a_value_of_another_shape(tmp_path, monkeypatch, one_r_process):
    program = OTHERS.proof(1).program
    (tmp_path / "d.csv").write_text(FIRST.replace(",55,", ",5500,").replace(",40,", ",4000,"))
    with pytest.raises(base.NotPorted, match="values, where it gave one"):
        printed(program, tmp_path, monkeypatch, session=one_r_process)


@pytest.mark.parametrize("i", [2, 3])
def test_r_reads_a_part_as_the_script_had_it(i, r):
    code = deparse(OTHERS.traces[i].statements[0].node)
    assert r.run(
        "identical(str2lang(ours), str2lang(theirs))", {"ours": code, "theirs": OTHERS.codes[i]}
    ).value
