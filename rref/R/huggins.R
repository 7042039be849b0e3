# Huggins's model in VGAM. Each row of X has w cases with the capture history Y.

vgam_huggins <- function(X, Y, w, time, behaviour) {
  rows <- rep(seq_along(w), w)
  Y <- unname(Y[rows, ])
  model <- if (is.null(X)) Y ~ 1 else Y ~ X
  X <- X[rows, , drop = FALSE]
  family <- if (!behaviour) {
    if (time) posbernoulli.t() else posbernoulli.t(parallel.t = FALSE ~ 0)
  } else {
    if (time) posbernoulli.tb() else posbernoulli.b()
  }
  fit <- vglm(model, family, epsilon = 1e-13, maxit = 200) # its default stops early
  order <- seq_along(coef(fit))
  if (behaviour) order <- c(order[-1], 1) # VGAM has the effect of behaviour first
  list(
    size = fit@extra$N.hat, size_se = fit@extra$SE.N.hat, loglik = c(logLik(fit)),
    params = unname(coef(fit))[order], bse = unname(sqrt(diag(vcov(fit))))[order]
  )
}
