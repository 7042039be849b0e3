"""A random script that was proved on one table is right on tables that differ in kind, or stops."""
# ruff: noqa: E501

import re

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from port.elsewhere import elsewhere

HEAD = "area,sex,age,A,n,rate,ok"
ROWS = [
    "north,f,34,1,12,0.5,TRUE",
    "south,m,71,0,7,1.25,FALSE",
    "north,m,8,1,30,2.5,TRUE",
    "east,f,52,1,4,0.75,TRUE",
    "south,f,19,0,18,3.5,FALSE",
    "east,m,45,0,9,1.5,TRUE",
]


def table(rows=ROWS, **changes):
    """With other cells in some columns. A dot keeps the cell."""
    cells = [row.split(",") for row in rows]
    for column, words in changes.items():
        for row, word in zip(cells, words.split(","), strict=True):
            place = HEAD.split(",").index(column)
            row[place] = row[place] if word == "." else word
    return "\n".join([HEAD, *map(",".join, cells), ""])


OTHERS = {
    "blank numbers": table(age=".,,.,.,.,.", n=".,.,.,,.,", rate=",.,.,.,.,.", A=".,.,,.,.,."),
    "blank labels": table(area="NA,.,.,.,,.", sex=".,.,NA,.,.,.", ok=".,,.,.,.,."),
    "blank columns": table(age=",,,,,", sex="NA,NA,NA,NA,NA,NA", ok=",,,,,"),
    "new labels": table([*ROWS, "West,x,90,2,5,1.5,TRUE", "<none>,F,100,1,11,2.5,TRUE"]),
    "lost labels": table([ROWS[0], ROWS[3]], area="east,east"),
    "zeros": table(n="0,0,.,0,.,0", A="0,0,0,0,0,0", rate="0,.,0,-1.5,.,.", age="0,.,.,.,.,."),
    "large counts": table(n="100000,7000,3000000,4000,200000,90000", rate="1e5,.,2e10,.,.,1e-5"),
    "one row": table(ROWS[1:2]),
    "many ties": table([*ROWS[::-1], *ROWS, *ROWS[:3]]),
}

# By what they give: #N numbers, #L truth values, #S text and #F a factor, each with a value for
# every row; #K one number and #T one text; #M a matrix; #D a data frame with the columns of `d`.
# Only #W, numbers that are never 0 / 0, become text: a port spells NaN as NA.
LEAVES = {
    "N": ["d$n", "d$age", "d$rate", "d$A", "d[['n']]", "d[, 'age']", "x", "seq_len(nrow(d))"],
    "W": ["d$n", "d$age", "d$rate"],
    "L": ["d$ok", "(d$A == 1)", "(d$area == 'north')", "(d$sex != 'm')", "old"],
    "S": ["d$area", "d$sex"],
    "F": ["f", "factor(d$area)", "factor(d$sex, levels = c('m', 'f'))"],
    "K": ["2", "0.5", "nrow(d)", "d$n[1]", "k"],
    "D": ["d"],
    "T": ["d$area[1]", "d[2, 'sex']", "d$sex[[3]]", "first"],
    "M": ["m", "cbind(d$n, d$age)", "as.matrix(d[, c('n', 'A')])", "table(d$area, d$sex)"],
}
FORMS = {
    "N": """(#N + #N); (#N - #K); (#N * #N); (#N / #N); #N^2; #N^#K; (#N %% 3); (#N %/% #N); (#N * #L); (#L + #L)
        abs(#N); sqrt(#N); log(#N); floor(#N / 7); round(#N / 3, 1); cumsum(#N); cummax(#N); rev(#N); rank(#N)
        pmax(#N, #K); pmin(#N, #N, na.rm = TRUE); ifelse(#L, #N, #K); ifelse(#L, 1, 0); replace(#N, #L, 0)
        as.numeric(#L); as.integer(#N); as.numeric(#F); as.numeric(as.character(#N)); nchar(#S); match(#S, #S)
        ave(#N, #S); ave(#N, #F, FUN = sum); #N[order(#N)]; #N[order(#S, -#N)]; findInterval(#N, c(0, 10))
        sapply(#N, function(z) z * z); sapply(#N, half); rowSums(cbind(#N, #L)); apply(cbind(#N, #N), 1, max)
        rowMeans(cbind(#N, #N), na.rm = TRUE); with(d, n * #N); qchisq(0.025, #N); qbeta(0.9, #N, #N); ppois(3, #N)
        choose(#N, 2); lfactorial(#N); c(north = 1, south = 2, east = 4)[#S]; table(#S)[#S]; c(5, 7, 9)[#F]
        zeroed(#N, #L); (#N * 100000); dbinom(1, #N, 0.3); sign(#N); cumsum(#L); c(0, diff(#N))""",
    "W": """(#W * 100000); (#W + #W); (#W * #W); floor(#W / 7); ifelse(#L, #W, 0); cumsum(#W); as.integer(#W); (#W / 4)""",
    "L": """(#N > #K); (#N <= #N); (#N == #N); (#S == 'east'); (#S < 'n'); (#F == 'f'); (#F != #S); (#L & #L); (#L | #L)
        (!#L); xor(#L, #L); is.na(#N); is.na(#S); is.na(#F); is.na(#L); is.finite(#N); (#N %in% c(0, 1, 12)); (#S %in% #S)
        duplicated(#N); duplicated(#S); grepl('th', #S); complete.cases(#N, #S); as.logical(#N); ifelse(#L, #L, FALSE)
        rev(#L); (#L == TRUE); startsWith(#S, 'n'); sapply(#N, function(z) z > 9); (#N == '100000'); nzchar(#S)""",
    "S": """paste(#S, #S); paste0('k', #W); paste(#L, #F); as.character(#W); as.character(#F); toupper(#S); substr(#S, 1, 2)
        ifelse(#L, 'yes', 'no'); ifelse(#L, #S, 'other'); sub('th', '', #S); sprintf('%s-%s', #S, #W); sprintf('%.1f', #W)
        rev(#S); replace(#S, #L, 'z'); apply(d, 1, function(r) r[['n']]); apply(cbind(#W, #S), 1, paste, collapse = '')
        format(d$n); paste(#S, #W[1]); trimws(#S)""",
    "F": """factor(#S); factor(#W); factor(#L); cut(#N, c(0, 10, 50, Inf)); cut(#N, c(-Inf, 1, 20), right = FALSE)
        factor(#S, levels = c('south', 'north', 'f')); interaction(#S, #L); droplevels(#F); factor(#N, levels = 0:1)
        factor(#F); rev(#F)""",
    "K": """sum(#N); sum(#L); sum(#N[#L]); sum(#N, na.rm = TRUE); sum(#L, na.rm = TRUE); mean(#N); mean(#L); mean(#N[#L], na.rm = TRUE)
        max(#N); min(#N[#L], na.rm = TRUE); median(#N); median(#N, na.rm = TRUE); sd(#N); var(#N[#L], na.rm = TRUE); prod(#N)
        length(#N[#L]); length(which(#L)); length(unique(#S)); nlevels(#F); nrow(#D); sum(#D$n); (#K * #K); (#K / #K); (#K + #K); #K^2
        max(#K, #K); #N[2]; #N[which.max(#N)]; #N[#L][1]; weighted.mean(#N, #N); quantile(#N, 0.9, na.rm = TRUE)[[1]]
        (if (any(#L)) #K else 0); ifelse(#K > 9, 1, 2); half(#K); total(#N); sum(table(#S, #L)); max(table(#F)); as.numeric(all(#L))
        as.numeric(isTRUE(#K > 3)); round(#K); sqrt(#K); (#K %/% #K); sum(#N %*% #N); cor(#N, #N)""",
    "D": """d[#L, ]; d[which(#L), ]; subset(d, #L); d[order(#N), ]; d[order(#S, decreasing = TRUE), ]; d[-which(#L), ]; na.omit(#D)
        unique(#D); head(#D, 3); rbind(#D, #D); transform(d, n = #N); subset(#D, age > 20 & sex == 'f'); d[!duplicated(#S), ]
        merge(#D, data.frame(area = c('north', 'east'), w = 1:2), all.x = TRUE); #D[-1, ]; recoded(#L)""",
    "T": """#S[1]; #S[[3]]; max(#S); paste(#T, #W[2]); toupper(#T); sub('th', '', #T); paste(#S, collapse = '+'); as.character(sum(#W)); sprintf('%s/%s', #T, max(#W))
        ifelse(#K > 9, #T, 'few'); as.character(#F[2]); last(#S)""",
    "M": """cbind(#N, #L); m[#L, ]; m[which(#L), ]; m[#L, , drop = FALSE]; m[-1, ]; t(#M); (#M * #K); (#M > 9); table(#F, #L); rbind(#M, #M); outer(#N, 1:2)
        (#M / rowSums(#M)); ifelse(#M > 9, 1, 0); crossprod(#M); apply(#M, 2, cumsum); #M[, 1:2]; pmin(#M, 9)""",
    "Y": """#T; c(#T, #T); is.na(#T); (#T == 'north'); nchar(#T); sum(#S == #T); (#T %in% #S); length(list(#T, #K)); sapply(#S, function(s) paste(s, 1), USE.NAMES = FALSE)
        #M; dim(#M); nrow(#M); sum(#M); #M[1, 2]; #M[, 1]; #M[1, ]; colSums(#M); rowMeans(#M); apply(#M, 1, sum); apply(#M, 2, max); sum(#M > 9); length(#M); diag(#M)
        #N; #L; #S; #F; #K; #D; #N[#L]; #S[#L]; which(#L); sort(#N); sort(#S); unique(#N); range(#N); summary(#N); c(#K, #K); c(#L, #K)
        table(#S); table(#W); table(#L); table(#F, #L); table(#S, useNA = 'ifany'); prop.table(table(#S, #F), 1); addmargins(table(#S, #L))
        as.data.frame(table(a = #F, b = #L, useNA = 'ifany')); tapply(#N, #S, sum); tapply(#N, list(#F, #L), mean); tapply(#L, #F, any)
        aggregate(n ~ area + sex, #D, sum); aggregate(#N, list(g = #S), max); xtabs(n ~ area + A, #D); xtabs(~ sex, #D); rowsum(#N, #S)
        sapply(split(#N, #F), sum); colSums(cbind(a = #N, b = #L)); cbind(#N, #N)[#L, ]; cbind(#N, #N)[cbind(#L, #L)]; outer(#N, #N)
        merge(data.frame(k = #S, a = #N), data.frame(k = #S, b = #N)); merge(data.frame(k = #F, j = #L), data.frame(k = #F, j = #L, b = #N), all = TRUE)
        names(which.max(table(#S))); sort(table(#S), decreasing = TRUE); setdiff(#S, 'north'); levels(#F); rle(#L)$lengths; tabulate(#F)
        colMeans(#D[, c('n', 'age')]); sapply(#D[, c('n', 'A')], max); colSums(#D[, c('n', 'A')] > 0); paste('n', sum(#W)); (#K > #K); (#K > 1 && #K > 1)
        do.call(rbind, lapply(split(#D, ~ area), function(s) data.frame(n = sum(s$n)))); rowSums(table(#S, #S)); table(#S, #L)[, 1]""",
}
START = """x <- d$n / (d$age + 1); old <- d$age > 40; k <- sum(d$A); f <- cut(d$age, c(0, 18, 65, 99))
m <- cbind(d$n, d$rate); first <- d$area[1]
last <- function(v) { for (s in v) z <- s; z }
half <- function(z) if (is.na(z) || z < 10) z else z / 2
total <- function(v) { s <- 0; for (i in seq_along(v)) s <- s + v[i] * i; s }
zeroed <- function(v, where) { v[where] <- 0; v }
recoded <- function(where) { e <- d; e$n[where] <- 1; e$area[where] <- "other"; e }"""


@st.composite
def expressions(draw, sort="Y", depth=3):
    if sort != "Y" and (not depth or not draw(st.integers(0, 2))):
        return draw(st.sampled_from(LEAVES[sort]))
    form = draw(st.sampled_from(re.split(r"; |\n\s*", FORMS[sort])))
    return re.sub("#(.)", lambda hole: draw(expressions(hole[1], depth - 1)), form)


def verdicts(examples, start=0, depth=3):
    """Hypothesis draws them all first, so that one R process can run them."""
    drawn = []

    @seed(start)
    @settings(max_examples=examples, phases=[Phase.generate], suppress_health_check=HealthCheck)
    @given(expressions(depth=depth))
    def draw(code):
        drawn.append(code)

    draw()
    return elsewhere(list(dict.fromkeys(drawn)), table(), OTHERS, START)


@pytest.mark.live
@pytest.mark.parametrize("examples", [15, pytest.param(150, marks=pytest.mark.slow)])
def test_it_is_right_or_it_stops(examples):
    found = verdicts(examples)
    assert not found.wrong, "\n".join(found.wrong)
    assert found.counts["right"] > 5 * found.counts["stopped"], "\n".join(found.stops)


# Each of these once gave another number than R's, without a word.
KNOWN = [
    "c(sum(ifelse(d$age > 40, d$n, 0)), names(table(cumsum(d$n))), levels(factor(d$n * 1e5)))",
    "dim(t(cbind(d$n, d$A)[-1, ]))",
    "{ w <- c(1, 1); for (i in seq_len(nrow(d) * 6)) w <- w + w; w }",
    "{ u <- numeric(4); v <- matrix(u, 2); l <- list(u, rev(u)); v[1, 1] <- 7; u[2] <- d$n[1]; c(u, v, unlist(l)) }",
    "{ every <- TRUE; for (i in seq_len(nrow(d))) every <- every & (d$ok[i] | d$A[i] %in% 0); sum(every) }",
    "{ a <- sum(d$n[d$A == 1]); b <- sum(d$n); (a + 1) * (b + 1) * (a - 2) * (b - 2) * a }",
    "table(ifelse(as.integer(sub('^8$', '<10', d$age)) >= 40, 'old', 'young'))",
    "sum(ifelse(factor(d$area, levels = c('north', 'south', 'east')) == 'north', 1, 0))",
    "{ s <- d[d$area == 'east', ]; nrow(s[s$n > 5, ]) }",
    "sum(apply(d, 1, function(r) r[['A']] %in% '1' || r[['n']] %in% '12'))",
    "sum(paste0('b', floor(d$n / 50000) * 50000) %in% c('b0', 'b100000'))",
    "c(max(d$age, na.rm = TRUE), qchisq(0.025, 2 * d$n), rowsum(d$n, d$area))",
    "c(nrow(xtabs(~ area + sex, d)), is.na(as.data.frame(table(d$sex, useNA = 'ifany'))[[1]]))",
    "{ a <- data.frame(k = factor(seq_len(nrow(d))), n = d$n); merge(a, a, 'k')$n.x }",
    "c(paste('in', d$area[1]), d$sex[3], length(list(d$area[1])))",
]


@pytest.mark.live
def test_known_faults_are_now_right():
    found = elsewhere(KNOWN, table(), OTHERS)
    assert not found.wrong + found.untranslated, "\n".join(found.wrong + found.untranslated)
    assert not found.stops, "\n".join(found.stops)
