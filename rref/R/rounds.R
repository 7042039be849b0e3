# What FSA, recapr and base R give for totals by round, in the layout of pycrr's results.

fsa_limits <- function(fit, level, ...) {
  limits <- as.vector(confint(fit, conf.level = level, digits = 10, ...))
  ifelse(limits < 0, Inf, limits) # FSA turns over a limit of 1 / N that is below zero
}

# poi.type "daly" is the exact interval in closed form; FSA's "exact" finds it by a loose search.
# One of R (released) and M (marks at large) is NULL.
fsa_marking <- function(n, m, R, M, method, correction, level) {
  fit <- FSA::mrClosed(n = n, m = m, R = R, M = M, method = method, chapman.mod = correction)
  out <- list(formula_size = fit$N, marked = as.numeric(fit$M))
  if (length(n) > 1) out$inverse <- fsa_limits(fit, level, type = "normal")
  if (method == "Schnabel") out$poisson <- fsa_limits(fit, level, type = "Poisson", poi.type = "daly")
  out
}

# The chance of each total of recaptures up to the observed one, in a population of N.
recapture_totals <- function(N, n, m, M) {
  chances <- c(1, numeric(sum(m)))
  earlier <- cumsum(m) - m
  for (t in seq_along(n)) {
    after <- numeric(length(chances))
    for (so_far in which(chances > 0) - 1) {
      marks <- min(max(M[t] + earlier[t] - so_far, 0), N)
      more <- 0:(sum(m) - so_far)
      at <- so_far + more + 1
      after[at] <- after[at] + chances[so_far + 1] * dhyper(more, marks, N - marks, n[t])
    }
    chances <- after
  }
  chances
}

exact_marking <- function(n, m, M, least, level) {
  first <- function(holds) {
    low <- least - 1
    high <- least
    while (!holds(high)) {
      low <- high
      if ((high <- 2 * high) > 1e15) return(Inf)
    }
    while (high - low > 1) {
      middle <- (low + high) %/% 2
      if (holds(middle)) high <- middle else low <- middle
    }
    high
  }
  tail <- (1 - level) / 2
  c(
    first(function(N) sum(recapture_totals(N, n, m, M)) > tail),
    first(function(N) 1 - sum(head(recapture_totals(N, n, m, M), -1)) <= tail) - 1
  )
}

fsa_bailey <- function(n, m, M, level) {
  fit <- FSA::mrClosed(M, n, m, method = "Bailey")
  shown <- summary(fit, digits = 10, incl.SE = TRUE)
  list(
    formula_size = shown[[1]], size_se = shown[[2]],
    poisson = fsa_limits(fit, level, type = "Poisson", poi.type = "daly"),
    exact = M / rev(as.vector(binom.test(m, n, conf.level = level)$conf.int))
  )
}

fsa_removal <- function(catch, method, prior, level) {
  k <- length(catch)
  total <- sum(catch)
  escapes <- function(N) sum(N - cumsum(catch))
  loglik <- function(N) {
    ways <- lgamma(N + 1) - lgamma(N - total + 1)
    if (method == "carle-strub") return(ways + lbeta(total + prior[1], escapes(N) + prior[2]))
    p <- total / (total + escapes(N))
    ways + total * log(p) + if (escapes(N) > 0) escapes(N) * log1p(-p) else 0
  }
  peak <- optimize(function(x) loglik(total * exp(x)), c(0, 12), maximum = TRUE, tol = 1e-12)
  best <- total * exp(peak$maximum)
  excess <- function(N) 2 * (max(peak$objective, loglik(total)) - loglik(N)) - qchisq(level, 1)
  limit <- function(end, otherwise) {
    if (excess(end) < 0) otherwise else uniroot(excess, sort(c(best, end)), tol = 1e-9)$root
  }
  out <- list(profile = c(limit(total, total), limit(1e6 * best, Inf)))
  if (method != "conditional") {
    name <- if (method == "likelihood") "Burnham" else "CarleStrub"
    fit <- FSA::removal(catch, method = name, alpha = prior[1], beta = prior[2])
    return(c(out, list(size = best, whole_size = fit$est[["No"]])))
  }
  if (k <= 3) {
    fit <- FSA::removal(catch, method = paste0("Seber", k))$est
    seber <- fit[c("No", "No.se", "p", "p.se")]
    return(c(out, as.list(setNames(seber, c("size", "size_se", "chance", "chance_se")))))
  }
  # Given their total, the catches are Poisson counts that fall by a steady share.
  fit <- glm(catch ~ seq_len(k), poisson, control = list(epsilon = 1e-12))
  q <- exp(coef(fit)[[2]])
  c(out, list(size = total / (1 - q^k), chance = 1 - q, deviance = deviance(fit)))
}
