"""Ports of Rcapture's and SparseMSE's calls, proved on a full table and run on sparse ones."""

import pytest
from port.other_data import right_or_stops

PATTERNS = [f"{i & 1},{i >> 1 & 1},{i >> 2 & 1},{i >> 3}" for i in range(1, 16)]
COUNTS = {
    "first": [120, 85, 34, 60, 22, 18, 9, 70, 25, 15, 7, 12, 5, 4, 3],
    "one-empty": [120, 85, 0, 60, 22, 18, 0, 70, 25, 15, 0, 12, 5, 4, 0],
    "two-empty": [120, 85, 0, 60, 22, 18, 0, 70, 25, 15, 0, 0, 0, 0, 0],
    "no-triples": [120, 85, 34, 60, 22, 18, 0, 70, 25, 15, 0, 12, 0, 0, 0],
}
TABLES = {
    name: "A,B,C,D,n\n" + "".join(f"{x},{n}\n" for x, n in zip(PATTERNS, counts, strict=True))
    for name, counts in COUNTS.items()
}
START = "d <- read.csv('first.csv')"
PAIRS = "g <- closedpCI.t(d, TRUE, mX = ~ . + c3:c4 + c1:c2)$fit\n"
RCAPTURE = [
    PAIRS + "s <- summary(g); x <- list(rev(s$coefficients[, 4])[1], s$coefficients[, 3], s$df)",
    PAIRS + "x <- list(dim(vcov(g)), names(coef(g)), g$aic, g$df.residual, vcov(g)[1, 1])",
    "g <- closedpCI.t(d, TRUE, mX = cbind(histpos.t(4), histpos.t(4)[, 1]))$fit\n"
    "x <- list(unname(summary(g)$coefficients[, 1:3]), unname(is.na(vcov(g))),\n"
    "  unname(summary(g)$aliased))",
    "g <- closedp.0(d, TRUE)$glm$M0\n"
    "x <- list(g$null.deviance, summary(g)$coefficients[, 1:3], unname(predict(g)))",
    "g <- closedp(d, TRUE)$glm$MthC; x <- list(names(coef(g)), summary(g)$coefficients[, 3])",
    "g <- closedp.mX(d, TRUE, mX = histpos.t(4))$glm\n"
    "x <- list(g$null.deviance, g$df.null, unname(summary(g)$coefficients[, 1:3]))",
    "x <- closedpMS.t(d, TRUE, maxorder = 2)$results[, c('df', 'AIC')]",
]
SPARSEMSE = [
    "f <- modelfit(d, cbind(1:2, 3:4, c(1, 3)))\n"
    "x <- list(summary(f$fit)$coefficients[, 1:3], f$fit$aic, f$fit$df.residual, f$poisspempty)",
    "x <- estimatepopulation.0(d, 'fixed', mX = cbind(1:2, 3:4))$estimate",
    "x <- list(estimatepopulation.0(d)$estimate, coef(stepwisefit(d, 0.3)$fit))",
]

test_the_last_term_is_tested = right_or_stops(START, RCAPTURE[:1], TABLES, "Rcapture")
test_rcapture = pytest.mark.slow(right_or_stops(START, RCAPTURE[1:], TABLES, "Rcapture"))
test_sparsemse = pytest.mark.slow(right_or_stops(START, SPARSEMSE, TABLES, "SparseMSE"))
