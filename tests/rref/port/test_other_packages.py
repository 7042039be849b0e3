"""The rules for dga, SparseMSE and CARE1, on scripts in the manner of their manuals."""

import pytest
from port.snippets import Batch, agree_with_r

from rref.port.api import port_script

TABLE = """
d <- data.frame(A = c(1, 0, 1, 0, 1, 0, 1), B = c(0, 1, 1, 0, 0, 1, 1), C = c(0, 0, 0, 1, 1, 1, 1),
                n = c(130, 90, 52, 75, 21, 16, 9))
"""
AVERAGING = """
Y <- array(c(0, 130, 90, 52, 75, 21, 16, 9), dim = c(2, 2, 2)); data(graphs3)
missed <- 1:1500; N <- missed + sum(Y)
w <- bma.cr(Y, missed, 1 / 8, graphs3); plotPosteriorN(w, N)
print(N[which(cumsum(colSums(w)) >= 0.5)[1]])
round(rowSums(w), 4)
w <- bma.cr(Y, missed, delta = 1, graphs = graphs3[-8], logprior = dlnorm(N, 6.7, 0.2, log = TRUE))
graphs3[[which.max(apply(w, 1, sum))]]$C
sum(N * colSums(w))
print(table(months(days))[1:2])
days <- days[rowSums(marks) > 0]; marks <- marks[rowSums(marks) > 0, ]
strata <- make.strata(marks, dates = days, date.defs = "monthly")
fine <- check.strata(strata); cat(sum(fine), "\\n")
for (i in 1:nrow(strata$overlap.counts)) {
  venn3(strata$overlap.counts[i, ], num.test.points = 5000)
  Y <- array(strata$overlap.counts[i, ], dim = rep(2, 3)); m <- 0:(sum(Y) * 3)
  w <- bma.cr(Y, m, 1 / 8, graphs3)
  cat(rownames(strata$overlap.counts)[i], sum(Y) + m[which.max(colSums(w))], "\\n")
}
"""
RECORDS = """
set.seed(2); n <- 400
marks <- data.frame(a = rbinom(n, 1, .4), b = rbinom(n, 1, .5), c = rbinom(n, 1, .3))
days <- paste(rep(2019, n), "-", sample(1:2, n, replace = TRUE), "-", sample(1:28, n, TRUE))
days <- chron(days, format = c(dates = "y-m-d"))
place <- sample(c("x", "y", "z"), n, replace = TRUE)
"""

test_strata = agree_with_r(
    [
        RECORDS + 'make.strata(marks, days, date.def = "weekly")',
        RECORDS + 'make.strata(marks, NULL, place, loc.defs = list(p = c("x", "y"), q = "z"))',
    ],
    "dga",
    "chron",
)


@pytest.mark.live("dga", "chron")
def test_an_analysis_with_dga_ports_whole(tmp_path):
    """The graphs are a package's data, which only a whole port fetches."""
    script = tmp_path / "analysis.R"
    script.write_text(f"library(dga); library(chron)\n{RECORDS}{AVERAGING}", "utf-8")
    outcome = port_script(script, tmp_path / "out")
    assert "7 of 7 figures recomputed" in outcome.title
    assert not [cell for cell in outcome.cells if cell.verdict == "differs"]


test_sparsemse = agree_with_r(
    [
        TABLE + "estimatepopulation.0(d)",
        TABLE + 'estimatepopulation.0(d, method = "main", quantiles = c(.05, .95))$estimate[2]',
        TABLE + 'estimatepopulation.0(as.matrix(d), "fixed", mX = c(1, 3))$estimate',
        TABLE + "b <- estimatepopulation(d, nboot = 20); b$popest; b$BCaquantiles; sd(b$bootreps)",
        TABLE + "f <- stepwisefit(d, pthresh = 0.2); summary(f$fit); AIC(f$fit); coef(f$fit)",
        TABLE + "modelfit(d[-c(5, 7), ], mX = cbind(c(1, 3), c(1, 2)))",
        "bcaconfvalues(c(1, 2, 4, 8, 16, 32), 5, 0.02, c(0.3, 0.6))",
        TABLE + "tidylists(d[-3, ], includezerocounts = TRUE); tidylists(d[-3, ])",
        TABLE
        + """e <- d[1:4, ]; mX <- t(expand.grid(1:3, 1:3)); mX <- mX[, mX[1, ] < mX[2, ]]
        checkident(e, mX = mX); checkident(e, mX[, 1], verbose = TRUE); checkident(e, mX[, 2:3])""",
    ],
    "SparseMSE",
)

test_care1 = agree_with_r(
    [
        "z <- c(25, 30, 22, 45, 35, 42, 40); estN.stat(z); estN.pair(z); estN.n(z); estN(z)",
        """z <- c(25, 30, 22, 45, 35, 42, 40); set.seed(3)
        out <- estN(z, method = "HSC", se = TRUE, nboot = 30); out; out[, "ciu"]; runif(1)""",
        'z <- 21:35; nhat <- estN(z, method = "LSC", se = FALSE); estN.para(z, nhat)',
        "set.seed(1); x <- matrix(sample(0:1, 90, TRUE), ncol = 3); z <- as.record(x); z; estN(z)",
        "set.seed(5); CARE1.print(c(12, 15, 11, 22, 17, 21, 20))",
    ],
    "CARE1",
)


@pytest.mark.live("LCMCR")
def test_a_sampler_that_r_seeds_from_the_clock_gets_a_seed():
    script = TABLE + "d[1:3] <- lapply(d[1:3], factor); names(d)[4] <- 'Freq'; lcmCR(d, TRUE)$n"
    assert "seed=1" in Batch([script], ["LCMCR"]).check(0)
