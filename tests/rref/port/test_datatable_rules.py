"""data.table's rules against live R, on the table they were proved on and on others."""

import pytest
from port.other_data import right_or_stops
from port.snippets import Batch, agree_with_r

from pycrr.compat import base, datatable

HEAD = "id,area,A,B,n,age\n"
TABLES = {
    "first": HEAD + "4,south,1,1,3,31.5\n1,north,0,1,8,20\n3,south,1,0,1,18\n2,east,1,1,4,64\n"
    "6,north,0,1,4,40\n5,east,1,0,9,18\n",
    "blanks": HEAD
    + "4,south,1,,3,\n1,NA,0,1,8,20\n3,south,,0,,18\n2,,1,1,4,64.5\n6,north,0,1,4,\n",
    "labels": HEAD + "9,Évora,1,1,3,3.5\n1,north,0,1,8,20\n3,South,1,0,1,18\n2,<5,1,1,4,64\n"
    "7,north,1,1,2,9\n",
    "nobody": HEAD + "1,west,0,0,1,2.5\n",
    "large": HEAD + "1,south,1,1,90000,31.5\n2,south,1,0,2000000000,20\n3,east,0,1,2000000000,70\n",
}
START = "d <- fread('first.csv')"
QUICK = [
    "x <- d[A == 1 & age > 18, .(rows = .N, total = sum(as.numeric(n)), mean(age)), by = area]",
    "d[, both := A * B][age > 30, old := TRUE][, share := n / sum(n), by = .(area)]; x <- d",
    "x <- d[order(-area, age), .N, keyby = .(B, area)][, lapply(.SD, max), .SDcols = c('B', 'N')]",
    "e <- data.table(area = c('south', NA, 'Z'), k = 1:3)\n"
    "x <- merge(d, e, by = 'area', all = TRUE)",
    "e <- copy(d); setnames(e, 'n', 'k'); setorder(e, -A, area); x <- unique(e, by = 'A')\n"
    "setkey(x, k); fwrite(x, 'out.csv')",
    "e <- as.data.frame(d); setDT(e)\n"
    "x <- rbindlist(list(a = e, b = as.data.table(e)), idcol = 'k')\n"
    "x <- x[age %between% c(18, 40), .(uniqueN(id), fifelse(.N > 2, 'many', 'few'))]",
]
OTHERS = [
    "x <- d[, sum(A * B)] + d[B == 1, .N]",
    "x <- d[2:3]",
    "x <- d[-1, .(id, n)]",
    "x <- d[.N]",
    "x <- d[!is.na(age) & !(area %in% 'east'), age]",
    "keep <- d$n > 3; x <- d[keep, c('id', 'area')]",
    "v <- c('A', 'n'); x <- cbind(d[, ..v], d[, 'id', with = FALSE], d[, 6], d[, !c(1, 3:6)])",
    "x <- d[, A:n]",
    "x <- d[, .N, by = 'A,B']",
    "v <- c('B', 'area'); x <- d[, .(top = max(age, na.rm = TRUE)), by = v]",
    "x <- d[, .(low = min(age), mid = median(age), s = sum(A, na.rm = TRUE)), keyby = area]",
    "x <- d[, .(k = sum(A)), by = A]",
    "x <- d[, sum(n), by = .(adult = age >= 20, A)]",
    "x <- d[, .(age = range(age)), by = c('A', 'B')]",
    "x <- d[, .SD[1], by = area]",
    "x <- d[, .SD[which.max(id)], by = A]",
    "x <- d[, lapply(.SD, mean, na.rm = TRUE), by = area]",
    "f <- function(a, b) list(n1 = sum(a), N = sum(a) * sum(b) / sum(a * b))\n"
    "x <- d[, f(A, B), by = area]",
    "d[, `:=`(p = n / 2, q = paste(A, B))]; d[, c('u', 'v') := .(A + 1, 'k')]\n"
    "d[, id := NULL]; x <- d",
    "v <- c('A', 'B'); d[, (v) := lapply(.SD, function(y) 1 - y), .SDcols = v]; x <- d",
    "d[is.na(age) | age > 60, age := 0]; d[area == 'east', area := 'E']; x <- d",
    "d[, p := 0]; d[A == 1, p := n / 2]; d[, run := cumsum(as.numeric(n)), by = A]; x <- d",
    "d[order(age), place := seq_len(.N), by = A]; x <- d",
    "e <- d; f <- function(t) { t[age > 65, age := NA]; nrow(t) }; k <- f(e); x <- list(k, d)",
    "d[id == 1, n := n / 8]; x <- d",
    "x <- merge(d[A == 1, .(id, n)], d[B == 1, .(id, n)], by = 'id', all.x = TRUE)",
    "x <- rbindlist(list(d[, .(id, n)], NULL, d[, .(age, id)]), fill = TRUE)",
    "x <- sum(d$n) + exp(coef(glm(n ~ A, poisson, d[, .(n = sum(n)), by = .(A, id)]))[[1]]) * 0",
]
STOPS = {"d[id == 1, n := n / 8]; x <- d": "nobody"}  # R cuts the fraction

test_some = right_or_stops(START, QUICK, TABLES, "data.table", stops={QUICK[-1]: "nobody"})
test_others = pytest.mark.slow(right_or_stops(START, OTHERS, TABLES, "data.table", stops=STOPS))

FILES = {
    "first": "a,b\n1,x\n2,y\n",
    "types": 'a,b,c,d,e\n007,TRUE,2020-01-02, x ,1e3\n1,,,"",NA\n+3,FALSE,2020-1-3,NA,Inf\n',
    "text": 'a,b,c,d\nT,True,2020/01/02,"NA"\nF,TRUE,2020-02-30," y, z"\n',
    "headless": "1,2.5\n3,4\n",
    "semicolons": "a;b;\r\n1,5;2;x\r\n2,5;3;y\r\n",
    "spaces": "a b  c\n1  2 x\n 3 4 y\n",
    "tabs": "one list\tn\nA\t\nB\t2\n\n",
    "single": "n\n1\n2\n",
    "years": "id,2020\nx,1\n",
}
test_fread = agree_with_r(
    [f"x <- as.list(fread('{name}')); length(x)" for name in FILES], "data.table", files=FILES
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,b\n1,2\n3,4\n\nsource: made up\n", "line 4"),
        ("Cases,\na,b\n1,2\n", "may be a title"),
        ("a,b\n3000000000,1\n1,2\n", "integer64"),
        ("a,b\n#N/A,1\n1,2\n", "'#N/A' stands among numbers"),
        ('a,b\n1,"x""y"\n2,z\n', "line 2 has stray quotes"),
    ],
)
def test_fread_stops_where_r_would_guess(text, words, tmp_path):
    (tmp_path / "d.csv").write_text(text)
    with pytest.raises(base.NotPorted, match=words):
        datatable.fread(tmp_path / "d.csv")


REFUSED = [
    "setkey(d, area); d['south']",
    "d[d, on = 'id']",
    "d[, .I[1], by = area]",
    "d[!2]",
    "merge(d, d)",
]


@pytest.mark.slow
@pytest.mark.live("data.table")
def test_joins_and_keys_have_no_rule():
    files = {"first.csv": TABLES["first"]}
    batch = Batch([f"{START}\n{code}" for code in REFUSED], ["data.table"], files)
    for i, code in enumerate(REFUSED):
        assert batch.proof(i).program.blocks[-1].blocked, code
