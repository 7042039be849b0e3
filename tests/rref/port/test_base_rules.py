"""Each rule for base R, against live R."""
# ruff: noqa: E501

import pytest
from port.snippets import Batch, agree_with_r

D = """d <- data.frame(id = 1:8, g = c("b", "a", "B", "a", "b", "a", "B", "b"), k = c(1, 0, 1, 1, 0, 0, 1, 1),
  n = c(12, 7.5, 30, 4, 18, 9, 2, 21))
"""
NA = """e <- data.frame(x = c(1, NA, 3, 4), s = c("u", "v", NA, "u")); x <- c(4, NA, 1, 9)\n"""
M = "m <- matrix(c(2, 7, 1, 8, 3, 5), 2); k <- matrix(1:6, 2, dimnames = list(c('r', 's'), c('a', 'b', 'c')))\n"
V = "x <- c(3, 1, 4, 1, 5); w <- c(a = 2.5, b = 7, c = 1)\n"

ARITHMETIC = [
    "n <- c(7L, 0L); as.numeric(n) %/% rev(n); as.numeric(n) %% rev(n); for (i in 2:length(n)) print(n[i - 1]); names(which.max(c(a = 1.5, b = 2)))",
    "n1 <- 120; n2 <- 90; m <- 30; N <- (n1 + 1) * (n2 + 1) / (m + 1) - 1; N; N + c(-1, 1) * qnorm(.975) * sqrt(N)",
    "a <- c(2e5, 3e5); a * a * a * a; 2^-2; (1:3)^-1; -2^2; 7 %/% 2; -7 %% 3; 1 / 0; 0 / 0; 10^20",
    V + "x * 1:5; 1:6 + 1:2; w + c(z = 1, y = 2, x = 3); w / sum(w); (x > 2) + (x > 3); -(x > 2)",
    V
    + "exp(w); log(x, 2); round(w / 3, 2); signif(1234.567, 3); round(c(.5, 1.5, 2.5)); round(0.15, 1); ceiling(w)",
    "choose(10, 0:3); lchoose(50, 20); factorial(5); lgamma(4.5); beta(2, 3); plogis(1); qlogis(.2); lfactorial(10)",
    V
    + "sum(x); mean(x); median(x); var(x); sd(w); range(x); prod(x); cumsum(w); max(x, 9); min(2, 3); diff(x)",
    V
    + "quantile(x); quantile(x, c(.025, .975), type = 1); IQR(x); summary(x); weighted.mean(x, 5:1); cor(x, 5:1); mad(x)",
    NA
    + "sum(x); sum(x, na.rm = TRUE); mean(e$x); mean(e$x, na.rm = TRUE); x > 2; sum(x > 2); x[x > 2]; which(x > 2); any(x > 5)",
    NA
    + "ifelse(x > 2, 'hi', 'lo'); e[e$x > 1, ]; subset(e, s != 'u'); !is.na(x) & x > 2; x > 2 | TRUE; na.omit(e); pmin(x, 3)",
    "pnorm(1.5); qchisq(.95, 2); pchisq(3, 1, lower.tail = FALSE); dbinom(0:2, 5, .3); qt(.975, df = 9); dpois(2, 3, log = TRUE)",
    "phyper(3, 10, 20, 8); qhyper(.5, 10, 20, 8); qgamma(.3, 2, rate = 4); qbeta(c(.1, .9), 3, 4); dnbinom(2, 3, mu = 4); pf(2, 3, 9)",
    "f <- function(x) x^2 - 2; uniroot(f, c(0, 2), tol = 1e-9)$root; optimize(function(x) (x - 1)^2 + 3, c(0, 5))$objective; integrate(dnorm, 0, 1)$value",
    "optim(c(a = 1, b = 1), function(p) sum((p - c(2, 3))^2) + 5, method = 'BFGS', hessian = TRUE)$par",
]
VECTORS = [
    V
    + "x[2]; x[-1]; x[-c(1, 3)]; x[c(1, 3)]; x[2:4]; x[x > 2]; x[7]; x[length(x)]; w['b']; w[c('c', 'a')]; w[[2]]; w[-1]; x[c(TRUE, FALSE)]",
    V
    + "y <- x; y[2] <- 0.5; y[y > 3] <- 0; y[8] <- 1; w['d'] <- 4; w[1] <- 0; x; y; w; names(w)[2] <- 'z'; w",
    V
    + "rev(x); sort(w, decreasing = TRUE); order(-x); rank(x); unique(x); duplicated(x); which.max(w); names(which.min(w)); b <- which.max(w); names(b)",
    "seq(1, 10, by = 3); seq(0, 1, length.out = 3); seq_len(3); 5:1; n <- 3; n:1; rep(1:2, 2); rep(1:2, each = 2); rep(c('a', 'b'), c(2, 1)); seq(4)",
    "a <- c('x', 'y', 'z'); b <- c('y', 'q'); union(a, b); intersect(a, b); setdiff(a, b); a %in% b; match(b, a); 'x' %in% a; head(a, -1); append(a, 'k', 1)",
    "f <- factor(c('b', 'a', 'B', 'a')); levels(f); as.numeric(f); relevel(f, 'b'); levels(f)[1] <- 'b'; table(f); droplevels(f[f == 'b']); factor(c(0, 1, 1), labels = c('no', 'yes'))",
    "cut(c(1, 15, 40, 70), c(0, 15, 65, Inf)); cut(1:4, c(1, 2, 4), right = FALSE, include.lowest = TRUE); cut(1:6, 2); gl(2, 2); tabulate(c(1, 3, 3)); findInterval(3, 1:5)",
    "l <- list(a = 1, b = c(2, 3)); l$c <- 'x'; l[['a']]; l$b[2] <- 9; l['b']; l$z; length(l); l$a <- NULL; names(l); unlist(list(a = 1, b = list(c = 2, d = 3:4)))",
    "r <- list(); for (k in c('p', 'q')) r[[k]] <- nchar(k); r; s <- list(); for (i in 1:2) s[[i]] <- i^2; s; t <- c(); for (i in 1:3) t <- c(t, i); t",
    V
    + "c(w['a'], total = sum(w)); c(est = w[1]); c(1, 'a', TRUE); c(w, x); setNames(1:2, c('u', 'v')); as.integer('12'); as.character(1 / 4)",
    M
    + "m[1, ]; m[, 2]; m[2, 3]; m[, -1]; m[, 2, drop = FALSE]; k['r', 'b']; k[, 'c']; k[1, 2:3]; m[m > 4]; m[cbind(1:2, 2:3)]; k[5]",
    M
    + "t(m) %*% m; m * c(1, 2); rowSums(k); colMeans(m); colSums(m); apply(k, 2, max); apply(m, 1, function(r) r / sum(r)); solve(m[, 1:2]); diag(2); outer(1:2, 1:3); sweep(m, 2, 1:3)",
    M
    + "m[1, ] <- 0; m[2, 2:3] <- c(.5, 1); k['s', 'a'] <- 9; colnames(m) <- c('x', 'y', 'z'); m; k; cbind(m, q = 1); rbind(k, t = 7:9); dim(k)",
    "a <- array(1:24, 2:4); a[1, 2, 3]; a[, , 2]; sum(a[1, , ]); apply(a, c(1, 3), sum); a[2, , 1] <- 0.5; a; x <- 1:2; y <- 3:4; cbind(x, y)",
]
FRAMES = [
    "w <- data.frame(id = c(7, 9), x.1 = 1:2, x.2 = 3:4, y.1 = 5:6, y.2 = 7:8); reshape(w, 2:5, direction = 'long'); reshape(w[-1], c('x.1', 'x.2'), 'x', 'list', times = c('a', 'b'), direction = 'long'); reshape(w, list(2:3, 4:5), c('u', 'k'), direction = 'long', new.row.names = 1:9)",
    D
    + "d$n; d[2, 'n']; d[2, ]; d[, 3:4]; d[d$k == 1, ]; d[order(-d$n), c('g', 'n')]; d[-1, 4]; d[['k']]; d['n']; d$n[d$g == 'a']; nrow(d); head(d, 2)",
    D
    + "e <- d; e$p <- e$n / sum(e$n); e$n[e$k == 0] <- 0; e[1, 'g'] <- 'z'; e[e$k == 1, 'id'] <- 0.5; e$k <- NULL; names(e)[1] <- 'key'; e; d",
    D
    + "table(d$g); table(d$g, d$k); with(d, table(g, k)); t <- xtabs(n ~ g + k, d); t; prop.table(t, 1); addmargins(t); as.data.frame(t); t['a', '1']; table(d$k)[['1']]",
    D
    + "aggregate(n ~ g, d, sum); aggregate(cbind(n, id) ~ g + k, data = d, FUN = mean); aggregate(d$n, list(k = d$k), length); tapply(d$n, d$g, max); ave(d$n, d$g); ave(d$id, d$k, FUN = seq_along)",
    D
    + "o <- data.frame(g = c('a', 'b', 'q'), w = 1:3); merge(d, o); merge(d, o, all = TRUE); merge(d[1:3, ], d[2:5, ], by = 'id', all.x = TRUE)",
    D
    + "subset(d, n > 10 & k == 1, select = c(id, n)); subset(d, select = -g); transform(d, z = n * k); within(d, { a <- n + 1; b <- a * 2 }); unique(d[, 2:3]); colSums(d[, 3:4])",
    D
    + "p <- split(d, d$g); sapply(p, nrow); do.call(rbind, lapply(p, function(s) data.frame(g = s$g[1], n = sum(s$n)))); split(d$n, d$k); rowSums(d[, 3:4])",
    "h <- expand.grid(A = 0:1, B = 0:1, s = c('u', 'v'))[-1, ]; h; h[rep(1:2, 2), 1:2]; cbind(h, n = 1:7); as.matrix(h[, 1:2]); apply(h[, 1:2], 1, paste, collapse = '')",
    "r <- NULL; for (i in 1:3) r <- rbind(r, data.frame(i = i, s = letters[i])); r; q <- data.frame(a = numeric(), b = character()); q[1, ] <- list(2, 'x'); q; data.frame(matrix(1:4, 2))",
    D
    + "attach(d); sum(n[k == 1]); detach(d); d[] <- lapply(d, as.character); d; summary(data.frame(u = c(1.5, 2, 9)))",
    NA + "e[is.na(e)] <- 0; e; table(c('a', NA), useNA = 'ifany'); complete.cases(data.frame(x))",
]
CONTROL = [
    "x <- c(1, 2, 4, 9); density(x, n = 5)$x; k <- 0; ifelse(length(x) > 1, k <- mean(x), k <- 99); k",
    "x1 <- 1; x.2 <- 2; get(paste0('x', 1)); for (i in 1:2) assign(paste0('y', i), i); y1 + y2; t0 <- Sys.time(); print(Sys.time() - t0); a <- c(1, 2); a[1] <- a[2] <- a[2] * 2; a",
    "as.integer(intToBits(5))[1:3]; bitwAnd(5L, 3L); modifyList(list(a = 1, b = 2), list(a = 3)); f <- c('u', 'v', 'u'); unsplit(split(1:3, f), f); by(c(1, 2, 4), f, mean); nlm(function(x) (x - 2)^2 + 1, 0)$estimate",
    "reshape(data.frame(id = c(1, 1, 2), l = c('a', 'b', 'a'), v = 1:3), idvar = 'id', timevar = 'l', direction = 'wide'); f <- table(c(1, 1, 2)); f[1]^2 / f[2]; numeric(0); dhyper(0:2, 10, 20, 8)",
    "f <- function(x, by = 2, z = by * 3) { if (x > 1) return(x * by); x + z }; f(2); f(1, z = 1); f(by = 5, 0); g <- function(...) sum(...); g(1, 2)",
    "x <- 0; i <- 0; while (TRUE) { i <- i + 1; if (i %% 2 == 0) next; x <- x + i; if (i > 6) break }; x; repeat { x <- x / 2; if (x < 1) break }; x",
    "n <- 0; up <- function() n <<- n + 1; up(); up(); n; x <- c(1, 2); f <- function() { x[1] <- 9; x }; f(); x; g <- function(v) { v[2] <- 0; v }; g(x); x",
    "s <- function(k) switch(k, a = , b = 1, c = 2, 3); s('a'); s('c'); s('z'); y <- if (s('a') > 0) 'p' else 'q'; y; mk <- function(a) function(b) a + b; mk(1)(2)",
    "sapply(1:3, function(i) i^2); sapply(c('a', 'bb'), nchar); sapply(1:2, function(i) c(lo = i, hi = 2 * i)); lapply(list(a = 1:2, b = 3), mean); mapply(function(a, b) a * b, 1:3, 4:6); vapply(1:2, sqrt, 0)",
    "Reduce(`+`, 1:4, accumulate = TRUE); Filter(function(x) x > 1, c(1, 2, 3)); do.call(paste, list('a', 1)); combn(3, 2); combn(c('A', 'B', 'C'), 2, paste, collapse = ':'); Map(function(a, b) a + b, 1:2, 3)",
    "f <- function(x) { if (x < 0) stop('negative'); sqrt(x) }; sapply(c(4, -1), function(x) tryCatch(f(x), error = function(e) NA)); r <- try(f(-1), silent = TRUE); inherits(r, 'try-error')",
    "x <- numeric(3); old <- x; for (i in 1:3) x[i] <- i / 2; old; x; keep <- list(); for (i in 1:2) { x[i] <- 0; keep[[i]] <- x }; keep; c(1, 4) |> sqrt() |> sum()",
]
TEXT = [
    "x <- 1234.5678; cat('N =', x, '\\n'); cat(1:3, c(.5, 1e-7), TRUE, sep = ', '); cat('\\n'); cat(sprintf('%8.2f %d %s %5.1f%%\\n', x, 3L, 'a', 12.34)); message('n: ', 5)",
    "paste('a', 1:2, collapse = '+'); paste0('x', 1 / 3); sprintf('%03d', 1:2); format(1234567.891, big.mark = ','); format(c(1.5, 10), nsmall = 2); formatC(3.14159, format = 'f', digits = 2); prettyNum(1e6 + 1, big.mark = ',')",
    "s <- c(' Ab', 'cde'); nchar(s); toupper(s); trimws(s); substr(s, 1, 2); substring('101', 1:3, 1:3); toString(1:3); writeLines(s); print(pi, digits = 12); options(digits = 10); exp(1)",
    "f <- as.formula(paste('n ~', paste(c('A', 'B'), collapse = ' + '))); f; reformulate(c('A', 'B:C'), 'n'); deparse(f); sum(1:3)",
]
RANDOM = [
    "set.seed(1); runif(2); sample(10); sample(5, 7, TRUE); sample(c('a', 'b', 'c'), 2); sample(4, 6, TRUE, c(.1, .4, .4, .1)); sample(5, 3, prob = 5:1); sample(1e5, 3); sample(300, 4, TRUE, 300:1)",
    "set.seed(2); rnorm(3, 1, 2); rbinom(4, 1, .7); rbinom(3, 20, .2); rbinom(3, 500, .4); rmultinom(2, 100, 1:3); rexp(9, 2); rpois(5, 3); sum(rpois(3000, 12) * 1:3000); rlnorm(1); runif(1)",
    "mean(replicate(20, mean(sample(1:9, replace = TRUE))))",
]
CORNERS = [
    D + "by(d, d$k, function(x) sum(x$n) / 7); print(by(d$n, d$g, mean))",
    D
    + "f <- factor(d$k, 0:2); sum(by(d, f, nrow)); length(by(d$n, f, range)); as.vector(by(d$n, list(d$k, d$g), sum))",
    "m <- cbind(a = c(1, NA, 3, 4, 9, 2), b = c(2, 5, NA, 1, 7, 7), c = c(3, 1, 4, 1, 5, 9), k = 1); for (u in c('everything', 'pairwise', 'complete.obs', 'na.or.complete')) { print(cov(m, use = u)); print(cor(m, use = u)); print(cor(m, use = u, method = 'spearman')); print(cor(m[, 1], m[, 3], u, 'spearman')) }",
    "x <- c(1, NA, 3); y <- c(NA, 2, NA); cor(x, y, use = 'pairwise'); var(x, y, na.rm = TRUE); for (u in c('all.obs', 'complete.obs')) print(tryCatch(cor(x, y, use = u), error = function(e) -9))",
    "p <- c(a = .01, b = NA, c = .04, d = .03, e = .3); for (m in c('holm', 'hochberg', 'hommel', 'bonf', 'BY', 'fdr', 'none')) print(p.adjust(p, m)); p.adjust(p, n = 9); p.adjust(.02, 'BH', 3)",
    "roots <- Re(polyroot(c(375000, 5280, -36))); max(roots); sort(Re(polyroot(c(-6, 1, 1, 2))))",
    "m <- unclass(table(c(1, 1, 2), c('a', 'b', 'a'))); m[, 1]; l <- list(A = 1:2, `n 1` = c(8, 6)); do.call(cbind.data.frame, l); do.call(rbind.data.frame, list(list(a = 1, b = 'x'), list(a = 2, b = 'y')))",
    "x <- 1:3; step <- expression({ seen <- sum(x) }); eval(step); seen; x <- 5; eval(step); seen; 1 + eval(quote(x * 2)); eval(as.name('x'))",
    "a <- data.frame(k = c('x', NA, NA, 'w', NA, 'b', NA, NA, NA, NA, 'x', 'w'), n = 1:12); b <- data.frame(k = c('w', 'x', 'b', 'w'), p = 1:4); merge(a, b, all.x = TRUE); merge(a, b, sort = FALSE); merge(a[1:2, ], b[1:2, ], by = NULL)",
    "a <- data.frame(m = factor(c(2, 10, 1)), n = 1:3); merge(a, a, 'm'); merge(a, a[-1, ], 'm', all = TRUE); data.matrix(data.frame(s = c('y', 'x'), n = 3:4)); as.matrix(data.frame(s = 'x', n = c(1, 12.5, NA), ok = c(TRUE, FALSE, NA)))",
    "x <- c(1e5, 123456, 1e-4, NA); paste(x); paste(100000L); as.character(x); nchar(x[1]); factor(c(1e5, 2)); factor(c(100000L, NA)); sprintf('%s', x[1]); x == '1e+05'; match('1e+05', x); c(x[1], 'a')",
    "as.numeric(c('1e3', ' 2 ', '0x1A', '1d2', '1_0', '١', 'inf', '1,5', '')); as.integer('3e9'); cut(c(-5, 2), c(-Inf, 0, Inf)); cut(1, c(1, 1 + 1e-14, 2)); 7L %/% (0:1)",
    "qchisq(.025, 0:2); qgamma(.5, 0:1); qbeta(.025, 0:1, 5); qbeta(.975, 5, 0:1); pchisq(0:1, 0); pchisq(0, 0, lower.tail = FALSE); pbeta(c(0, .5, 1), 0, 2); pbeta(c(.5, 1), 2, 0); qnorm(.3, 2, 0); pnorm(1:3, 2, 0); dnorm(1:2, 2, 0); dpois(0:1, 0); ppois(0, 0); qpois(.5, 0); dnbinom(0:1, 0, .5); qbinom(.5, 0, .3); qbinom(0, 5, .3); qnorm(-1, log.p = TRUE); dgamma(1, 2, scale = 3)",
    "d <- data.frame(r = c('N', 'S', 'W', 'X'), s = c('m', 'f', NA, 'm'), n = c(1, 2, 3, NA)); xtabs(n ~ r + s, d); rowsum(d$n, d$r); rowsum(d$n, d$r, na.rm = TRUE); is.na(as.data.frame(table(s = d$s, useNA = 'ifany'))$s); m <- cbind(d$n, 4:1); m[m > 2]",
    r"""read.csv(text = c('a,b', '1,x "y" z', '2,"p ""q"", r"', '3,"two', 'lines"', '4,')); read.table(text = c("1;'a;b'", '2;"c"'), sep = ';')""",
    "s <- c('a,b', '1,x', '  ', '', '2,y'); read.csv(text = s); read.csv(text = s, strip.white = TRUE); read.csv(text = c('a', '1', ' ', '2'))",
    "x <- c(1e5, 2.5); toString(x); substr(x, 1, 2); substring(x, 2); as.factor(x * 2); held <- quote(sum(x)); eval(held)",
]
FILES = {
    "a.csv": 'id,list one,note,ok\n1,0.5,"x, y",TRUE\n2,NA,,F\n3,,z,T\n',
    "b.txt": "# made up\nA B\nr1 1 2\nr2 3 4\n",
    "c.csv": "a;b\n1,5;x\n2,5;y\n",
}
READING = [
    "x <- c(a = 1.5, b = 2); saveRDS(x, 'x.rds'); x[1] <- 9; sum(x, readRDS('x.rds')); write.csv2(data.frame(x = x / 7, y = 1:2), 'x.csv'); write.csv2(x / 7, 'y.csv', row.names = FALSE)",
    "d <- read.csv('a.csv'); d; read.table('b.txt'); read.csv2('c.csv', stringsAsFactors = TRUE)$b; read.csv('a.csv', row.names = 1, check.names = FALSE); read.table(text = '1 2\\n3 4')",
    "d <- read.csv('a.csv'); write.csv(d, 'out.csv', row.names = FALSE); sum(read.csv('out.csv')$id); for (f in list.files(pattern = '^[ac].csv')) print(length(readLines(f)))",
]

test_rules = agree_with_r(
    [*ARITHMETIC, *VECTORS, *FRAMES, *CONTROL, *TEXT, *RANDOM, *CORNERS, *READING], files=FILES
)


@pytest.mark.live
@pytest.mark.parametrize("i", range(len(test_rules.batch.codes)))
def test_the_general_form_of_each_rule(i):
    test_rules.batch.check(i, careful=True)


BY_POSITION = Batch(
    [
        "mad(c(1, 2, 3), 2)",
        "rowsum(c(1, 2), c('a', 'b'), TRUE)",
        "Reduce(`+`, 1:3, 0, FALSE)",
        "scan('n.txt', '')",
    ],
    files={"n.txt": "01 2\n"},
)


@pytest.mark.live
@pytest.mark.parametrize("i", range(len(BY_POSITION.codes)), ids=BY_POSITION.codes)
def test_an_unnamed_argument_is_not_taken_for_a_later_one(i):
    """The wrong argument would give R's number on these values, so the proof cannot tell."""
    [block] = BY_POSITION.proof(i).program.blocks
    assert block.in_r
    assert "does not take so many arguments" in str(block.blocked)
