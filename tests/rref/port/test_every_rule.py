# ruff: noqa: E501
"""The rules for base R and stats that no analysis among the other tests happens to use.

They stand in a few long scripts, since starting one takes longer than many statements.
`pytest -p rule_coverage` names any rule that still has no test.
"""

import io

import pandas as pd
import pytest
import rdata
from port.snippets import agree_with_r

FAMILIES = {
    "beta": "2, 3",
    "binom": "9, 0.4",
    "chisq": "3",
    "exp": "2",
    "f": "3, 7",
    "gamma": "2, 3",
    "geom": "0.3",
    "hyper": "6, 9, 5",
    "lnorm": "1, 2",
    "logis": "1, 2",
    "nbinom": "3, 0.4",
    "t": "4",
    "unif": "0.5, 3",
    "weibull": "2, 3",
}
DISTRIBUTIONS = "k <- c(0, 1, 2, 4); p <- c(0.02, 0.5, 0.9)\n" + "\n".join(
    f"c(d{name}(k, {given}), p{name}(k / 5, {given}), p{name}(k, {given}, lower.tail = FALSE), q{name}(p, {given}))"
    for name, given in FAMILIES.items()
)
UNARY = "abs acos asin atan cos cosh digamma expm1 floor gamma log10 log1p log2 sign sin sinh tan tanh trigamma trunc"
NUMBERS = f"""
v <- c(0.3, 0.9, NA); w <- c(-2.5, 7, 1.5, 3); m <- matrix(c(4, 1, 2, 3), 2); s <- crossprod(m)
c({", ".join(f"{name}(v)" for name in UNARY.split())})
c(floor(w), trunc(w), sign(w), abs(w), atan2(w, 2), lbeta(v, 2), cummax(w), cummin(w), cumprod(w), pmax(w, 2))
c(is.finite(v / 0), is.infinite(w / 0), is.nan(c(0, 1) / 0), anyNA(v), anyNA(w), all(v > 0.5), xor(w > 0, w > 2))
c(max(w[1], w[2]), min(w), any(is.na(v)), all(is.na(v)), as.numeric(is.na(v)), as.double(is.na(v)), as.integer(is.na(v)), which(is.na(v)))
list(chol(s), cov(m), det(m), tcrossprod(m), kronecker(m, s), aperm(m), w %o% w, scale(m)[, 1], drop(m[, 1, drop = FALSE]))
list(row(m), col(m), lower.tri(m), upper.tri(m, TRUE), rowMeans(m), rowMeans(data.frame(w, w^2)), as.array(w))
c(ncol(m), NCOL(w), NROW(w), as.vector(m), as.double(m), unname(w), drop(w), unlist(w), as.double("1.5"))
c(seq.int(2, 9, 3), rep.int(1:2, 2), rep_len(w, 6), replace(w, 2, 0), tail(w, -1), rle(c(1, 1, 2))$lengths)
c(double(2), integer(1), logical(2), vector("numeric", 2), length(vector("list", 3)), anyDuplicated(c(1, 2, 1)))
c(isTRUE(all.equal(w, w + 1e-10)), identical(w, rev(w)), setequal(w, rev(w)), is.element(7, w), isFALSE(w[1] > 0))
c(w[1] > 0 && w[2] > 0, w[1] > 0 || w[2] > 0, is.null(w), is.null(names(w)), exists("w"), exists("absent"), interactive())
size <- base::abs; c(size(-2), phyper(1, 6, 9, 5, log.p = TRUE))
optimise(function(x) (x - 1.5)^2, c(0, 4))$minimum
set.seed(4); c(sample.int(9, 3), rlogis(2, 1, 2), combinat::rmultinomial(9, rbind(c(0.2, 0.8))))
"""
VALUES = """
d <- data.frame(a = c("x", "y", "x"), b = c("u", "u", "v"), n = c(2, 5, 9)); t <- xtabs(n ~ a + b, d); z <- list(p = 1:2, q = 3)
list(margin.table(t, 1), marginSums(t, 2), proportions(t, 1), as.table(diag(2)), dimnames(t), colnames(t), row.names(t), unlist(t))
list(as.data.frame.matrix(t), as.data.frame.table(t), as.data.frame(d), as.data.frame(diag(2)), stack(z), lengths(z), getElement(z, "q"))
list(drop(as.matrix(d[1, 1:2])), factor(d$n * 1e5), as.factor(d$n / 2))
ftable(t)
list(as.factor(d$a), ordered(d$n), interaction(d$a, d$b), nlevels(factor(d$a)), as.list(d$n), as.logical(c("T", "no")), as.vector(d$a), unname(z))
c(is.character(d$a), is.factor(d$a), is.logical(d$n), is.data.frame(d), is.function(d), is.list(z), is.matrix(t), is.vector(t), is(d, "data.frame"))
c(class(d), class(d$n), basename("a/b.csv"), file.path("a", "b"), chartr("xy", "pq", d$a), tolower("ÀB"), strrep("ab", 2), make.names(c("a b", "1")), make.unique(d$a))
c(substr(d$n * 1e5, 1, 3), substring(d$n * 1e5, 2), toString(d$n * 1e5), noquote(d$a), sprintf(c("%d", "%3d"), 1:2))
c(startsWith(d$a, "x"), endsWith(d$b, "v"), nzchar(c("", "a")), strtoi("101", base = 2), type.convert(c("1", "2.5"), as.is = TRUE))
list(structure(1:4, dim = c(2, 2)), structure(1:2, names = c("a", "b")), sapply(z, base::sum), unlist(parallel::mclapply(z, sum, mc.cores = 1)))
f <- formula("n ~ a + b"); c(as.character(f), format(f))
print.data.frame(d); print.default(d$n)
"""
CONTROL = """
a = 2; (b <- a + 1); invisible(a <- a * 2); force(a); suppressMessages(a + 1); suppressWarnings(b * 2); suppressPackageStartupMessages(b)
c(I(a), force(a), identity(a), invisible(a), suppressMessages(a), suppressWarnings(a), { b <- b + 1; b * 2 }, local({ a <- 9; a + b }), a)
stopifnot(a > 0, b > 0); invisible(system.time(k <- a * b)); k
f <- function(x, how = c("sum", "max"), y) { how <- match.arg(how); if (missing(y)) paste(how, x) else if (y > 9) q(status = 1) else if (y > 8) quit() else y }
c(f(1), f(2, "m"), f(3, y = 4), Vectorize(function(x) if (x > 1) 1 else 0)(1:2))
g <- function(x) { if (x > 1) warning("large"); x }; g(2)
tryCatch(stop("only ", 3), error = function(e) conditionMessage(e))
code <- quote(a * b); eval(code)
cat(a, "\\n", file = stdout()); if (a < 0) cat(a, file = stderr())
"""
FILES = """
load("saved.RData"); sum(kept$n)
c(file.exists("t.tsv"), file.exists("absent"), length(dir(pattern = "tsv$")), length(commandArgs(TRUE)))
list(read.delim(normalizePath("t.tsv")), read.delim(path.expand("t.tsv")), read.csv(textConnection("a,b\\n1,2")), scan("n.txt", quiet = TRUE))
write.table(kept, "out.txt", sep = ";", row.names = FALSE)
"""
FITS = """
d <- data.frame(A = c(1, 0, 1, 0, 1, 0, 1), B = c(0, 1, 1, 0, 0, 1, 1), C = c(0, 0, 0, 1, 1, 1, 1), n = c(130, 90, 82, 75, 21, 16, 19))
g <- glm(n ~ A + B + C, poisson, d); l <- lm(n ~ A, d)
list(extractAIC(g), hatvalues(g), nobs(g), coefficients(g), df.residual(g), fitted.values(g), weights(g), resid(g), predict.glm(g), predict.lm(l), formula(g))
add1(g, ~ .^2, test = "Chisq")
coef(MASS::stepAIC(g, ~ .^2, trace = 0))
"""
# Their draws are not R's, so they are held within their Monte Carlo error.
DRAWS = """
n <- 2000
c(mean(rbeta(n, 2, 5)), mean(rchisq(n, 3)), mean(rgamma(n, 2, 4)), mean(rgeom(n, 0.3)), mean(rhyper(n, 6, 9, 5)),
  mean(rnbinom(n, 3, mu = 2)), mean(abs(rt(n, 5))), mean(gtools::rdirichlet(n, 1:3)[, 1]))
"""
PACKAGES = """
library(magrittr); d <- data.frame(a = 1:3, b = c(2, 5, 9))
c(d %$% sum(a * b), d$b %>% { . / sum(.) }, nrow(read.delim(here::here("t.tsv"))))
"""


def saved():
    content = io.BytesIO()
    rdata.unparser.unparse_fileobj(
        content,
        rdata.conversion.convert_python_to_r_data(
            {"kept": pd.DataFrame({"n": [1.5, 2]})}, file_type="rda"
        ),
        file_type="rda",
    )
    return content.getvalue()


INPUTS = {"t.tsv": "a\tb\n1\tx y\n", "n.txt": "1 2\n3\n", "saved.RData": saved(), ".here": ""}
SCRIPTS = [DISTRIBUTIONS, NUMBERS, VALUES, CONTROL, FILES, FITS, DRAWS, PACKAGES]
test_rules = pytest.mark.live("MASS", "combinat", "gtools", "here", "dplyr")(
    agree_with_r(SCRIPTS, files=INPUTS)
)
