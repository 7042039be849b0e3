# A regression on one list's counts, in base R and in singleRcapture.
# Each row of X has w cases that were seen y times, and belongs to a group.

# Given theta: a case's log-likelihood, and the size that it stands for.
count_model <- function(X, offset, y, family, inflation) {
  k <- ncol(X)
  function(theta) {
    rate <- exp(drop(X %*% theta[1:k]) + offset)
    f <- switch(family,
      geometric = function(y) dgeom(y, 1 / (1 + rate)),
      `negative-binomial` = function(y) dnbinom(y, size = exp(-theta[k + 1]), mu = rate),
      function(y) dpois(y, rate)
    )
    ones <- if (inflation == "") 0 else plogis(theta[length(theta)])
    if (family %in% c("chao", "zelterman")) {
      loglik <- ifelse(y <= 2, dbinom(y == 2, 1, rate / (2 + rate), log = TRUE), 0)
      chao <- 1 + (y <= 2) * f(0) / (f(1) + f(2))
      return(list(loglik = loglik, size = if (family == "chao") chao else 1 / (1 - f(0))))
    }
    seen <- 1 - f(0) * if (inflation == "all") 1 - ones else 1
    extra <- (y == 1) * if (inflation == "all") ones / seen else ones
    list(loglik = log(extra + (1 - ones) * f(y) / seen), size = 1 / seen)
  }
}

central_slopes <- function(f, theta, h) {
  sapply(seq_along(theta), function(j) {
    step <- h * (seq_along(theta) == j)
    across <- function(k) f(theta + k * step) - f(theta - k * step)
    (8 * across(1) - across(2)) / (12 * h[j])
  })
}

# The maximum from R's own densities, by nlminb and then Newton's method.
base_one_list <- function(X, offset, y, w, group, family, inflation) {
  model <- count_model(X, offset, y, family, inflation)
  loglik <- function(theta) sum(w * model(theta)$loglik)
  extras <- (family == "negative-binomial") + (inflation != "")
  start <- suppressWarnings(glm.fit(X, y - 0.9, w, offset = offset, family = quasipoisson()))
  h <- 1e-3 / c(sqrt(colMeans(X^2)), rep(1, extras))
  runs <- lapply(if (extras) c(-1, -3, 0.5) else 0, function(x) {
    nlminb(c(coef(start), rep(x, extras)), function(theta) -loglik(theta), scale = 1e-3 / h)
  })
  theta <- unname(runs[[which.min(sapply(runs, `[[`, "objective"))]]$par)
  score <- function(theta) central_slopes(loglik, theta, h)
  covariance <- function() solve(-as.matrix(central_slopes(score, theta, h)))
  theta <- theta + drop(covariance() %*% score(theta))
  V <- covariance()
  theta <- theta + drop(V %*% score(theta))
  sizes <- function(theta) c(rowsum(w * model(theta)$size, group))
  slopes <- matrix(central_slopes(sizes, theta, h), ncol = length(theta))
  each <- model(theta)$size
  chance <- c(rowsum(w * each * (each - 1), group))
  list(
    theta = theta,
    fitted = sapply(seq_len(min(max(y), 11) - 1), function(k) {
      sum(w * exp(count_model(X, offset, 0 * y + k, family, inflation)(theta)$loglik))
    }),
    size_se = sqrt(sum(chance) + drop(colSums(slopes) %*% V %*% colSums(slopes))),
    stratum_se = sqrt(chance + rowSums(slopes %*% V * slopes))
  )
}

# singleRcapture's own start often leads nowhere, so it starts from base R's maximum. It gets a row
# for each case, since its strata and frequencies do not take counted rows.
single_one_list <- function(X, offset, y, w, group, family, inflation, level) {
  base <- base_one_list(X, offset, y, w, group, family, inflation)
  rows <- rep(seq_along(y), w)
  X <- X[rows, , drop = FALSE]
  y <- y[rows]
  logistic <- family %in% c("chao", "zelterman")
  short <- c(poisson = "poisson", geometric = "geom", `negative-binomial` = "negbin")
  prefix <- c("zt", "oizt", "ztoi")[match(inflation, c("", "seen", "all"))]
  # Its coefficients are of log(rate / 2) for Chao and Zelterman, which the offset undoes.
  offset <- offset[rows] - logistic * log(2)
  extras <- base$theta[-seq_len(ncol(X))]
  eta <- cbind(X %*% base$theta[seq_len(ncol(X))] + offset, outer(rep(1, length(y)), extras))
  fit <- singleRcapture::estimatePopsize(
    y ~ 0 + ., data.frame(y = y, unname(X)),
    model = if (logistic) family else paste0(prefix, short[[family]]),
    offset = cbind(offset, matrix(0, length(y), length(extras))),
    controlPopVar = singleRcapture::controlPopVar(alpha = 1 - level),
    controlMethod = singleRcapture::controlMethod(
      epsilon = 1e-12, maxiter = 20, silent = TRUE, coefStart = base$theta, etaStart = eta
    )
  )
  size <- singleRcapture::popSizeEst(fit)
  out <- list(
    size = size$pointEstimate, size_se = sqrt(c(size$variance)),
    lognormal = unname(unlist(size$confidenceInterval["logNormal", ])),
    loglik = c(logLik(fit)), params = unname(coef(fit)), bse = unname(sqrt(diag(vcov(fit))))
  )
  if (max(group) > 1) {
    chosen <- lapply(seq_len(max(group)), function(g) group[rows] == g)
    strata <- singleRcapture::stratifyPopsize(fit, setNames(chosen, seq_along(chosen)))
    out[c("stratum_size", "stratum_se")] <- list(strata$Estimated, strata$StdError)
  }
  if (!logistic) out$fitted <- unname(singleRcapture::marginalFreq(fit)$table[2:min(max(y), 11)])
  spread <- exp(qnorm((1 + level) / 2) * sqrt(log(1 + (base$size_se / (out$size - sum(w)))^2)))
  base$lognormal <- sum(w) + (out$size - sum(w)) * spread^c(-1, 1)
  list(package = out, base = base)
}
