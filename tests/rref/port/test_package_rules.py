"""What Rcapture's and LCCR's results print and hold, against live R."""

import pytest
from port.snippets import Batch, agree_with_r

SETUP = "d <- cbind(histpos.t(3), n = c(3, 45, 30, 210, 22, 140, 95))\n"
RCAPTURE = [
    "closedp.0(d, TRUE)",
    "closedp(d[c(2, 4, 6), -3], TRUE)",
    "descriptive(d, TRUE, dtype = c('hist', 'nbcap'))",
    "closedp.bc(d, TRUE, m = c('Mth', 'M0'))",
    "closedpCI.t(d, TRUE, m = 'Mh')",
    "closedpMS.t(d, TRUE, h = 'Chao')",
    "x <- closedp(d, TRUE); x$parameters$Mt; coef(x$glm$Mt); x$glm$M0$iter; AIC(x$glm$MhD)",
    "x <- closedpCI.t(d, TRUE, mX = ~ . + c1:c2); summary(x$fit); fitted(x$fit); x$fit",
    "x <- closedpCI.t(d, TRUE, m = 'Mt'); residuals(x$fit, 'pearson'); predict(x$fit); "
    "confint(x$fit)",
    "profileCI(d, TRUE, m = 'Mt')$results[1]",
    "closedpCI.0(d, TRUE, m = 'M0')$results; getAllModels(3); "
    "closedp.Mtb(cbind(d[, 1:3], c(9, 25, 20, 70, 12, 40, 25)), TRUE)$results[, 'df']; "
    "closedp.h(d, TRUE)$results; histpos.0(2:3); periodhist(d, TRUE, 2:1); "
    "uifit(closedp.t(d, TRUE))$day.first.capt[1:3, ]",
    "f <- closedp.mX(d, TRUE, histpos.t(3)); f$results; summary(f$glm)",
    "for (x in c(lapply(list(d), closedp, TRUE), lapply(list(d), closedp.t, TRUE), "
    "lapply(list(d), closedpCI.t, TRUE))) print(x$results[1, 1])",
]
LCCR = [
    "est",
    "summary(est)",
    "ci <- confint(est); ci; summary(ci)",
    "c(est$N, est$AIC, est$lambda)",
    "estLCCRcon(Y, H = 1)$N; sq(2); aggr_data(freq_data(sq(2)[-1, ], c(2, 1, 1)))$Ya; "
    "design_matrix_loglin(3, 2); design_matrix_logit(2, 2); matrix_logit(3)",
]
START = """Y <- matrix(c(0, 95, 140, 22, 210, 30, 45, 12), 1)
est <- estLCCR(Y, H = 1)
"""

test_rcapture = agree_with_r([SETUP + code for code in RCAPTURE], "Rcapture")
test_lccr = agree_with_r([START + code for code in LCCR], "LCCR")


@pytest.mark.live("Rcapture")
def test_open_populations_stay_in_r():
    calls = ["openp(d, TRUE)", "robustd.0(e, TRUE, c(2, 2))", "robustd.t(e, TRUE, c(2, 2))"]
    script = SETUP + "e <- cbind(histpos.t(4), 11:25)\n" + "\n".join(f"{x}$n" for x in calls)
    blocks = Batch([script], ["Rcapture"]).proof(0).program.blocks[-3:]
    assert all("open population" in str(block.blocked) for block in blocks)
