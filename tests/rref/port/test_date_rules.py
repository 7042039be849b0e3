"""Dates, readr's guesses, gtools and broom against live R, also on data that differ in kind."""

import pytest
from port.other_data import right_or_stops
from port.snippets import agree_with_r

HEAD = "onset,told,n\n"
TABLES = {
    "first": HEAD + "2020-02-01,03/02/2020,4\n2021-08-03,1/9/2021,7\n2020-12-31,31/12/2020,2\n",
    "slashes": HEAD + "2020/02/01,03/02/2020,4\n2021/01/03,1/9/2021,7\n2020/07/01,2/7/2020,1\n",
    "blanks": HEAD + ",,4\n2024-02-29,,7\n1969-12-28,01/01/1970,3\n,5/5/2020,1\n",
    "impossible": HEAD + "2020-07-01,1/7/2020,2\n2021-02-29,29/02/2021,4\n2020-13-01,1/13/2020,7\n",
    "words": HEAD + "2020-07-01,unknown,4\nunknown,3/8/2020,7\n2020-7-2,3/8/2020,2\n",
    "single": HEAD + "2020-07-01,01/07/2020,4\n",
}
BASE = """d <- read.csv('first.csv')
d$day <- as.Date(d$onset); d$later <- as.Date(d$told, '%d/%m/%Y')"""
QUICK = [
    "x <- with(d, list(day >= '2020-07-01', as.numeric(later - day), day + 30,\n"
    "  format(day, '%b %y'), day != later,\n"
    "  as.integer(day), as.double(day), months(day), weekdays(day, TRUE), strftime(day, '%j'),\n"
    "  difftime(later, day, units = 'weeks'), as.character(day), ifelse(n > 3, day, 0),\n"
    "  day < later, day <= later, day > later, day == later)); cat(d$day[1], '\\n')",
    "y <- d$day; x <- list(year(y), quarter(y), month(y), day(y), mday(y), yday(y),\n"
    "  wday(y), week(y), isoweek(y), isoyear(y))\n"
    "x <- c(x, list(month(d$day, label = TRUE), floor_date(d$day, 'week') - days(1),\n"
    "  mdy('July 4, 2021'), ymd(20200131), dmy('1.2.69'), data.table::as.IDate(d$onset)))",
]
OTHERS = [
    "x <- d[!is.na(d$day) & year(d$day) == 2020, ]",
    "x <- d[order(d$day, decreasing = TRUE), c('day', 'n')]",
    "x <- list(min(d$day) + 0:1, max(d$later, na.rm = TRUE))",
    "x <- list(sort(d$day), unique(d$later), range(d$day))",
    "x <- table(format(d$day, '%Y-%m'))",
    "x <- tapply(d$n, d$day, sum)",
    "x <- paste('from', d$day, 'to', max(d$day, na.rm = TRUE) + weeks(2))",
    "x <- as.Date(d$n, origin = '1899-12-30')",
    "x <- c(as.Date('3 March 21', '%d %B %y'), as.Date('20200131', '%Y%m%d'), d$day)",
    "x <- as.Date(paste(d$told, '10:30'), format = '%d/%m/%Y %H:%M')",
    "x <- dmy(d$told)",
    "x <- ymd(d$onset)",
    "x <- d %>% group_by(m = floor_date(day, 'quarter')) %>%\n"
    "  summarise(n = sum(n), last = max(later))",
    "x <- d %>% mutate(k = if_else(is.na(day), later, day), j = coalesce(day, later)) %>%\n"
    "  arrange(k)",
    "x <- d %>% filter(between(day, as.Date('2020-01-01'), as.Date('2020-12-31')))",
    "x <- merge(d[c('day', 'n')], data.frame(day = as.Date('2020-07-01') + 0:200), by = 'day')",
    "e <- data.table::as.data.table(d)\n"
    "x <- e[day > '2020-03-01', .(k = .N, y = max(day) + 1), by = year(day)]",
]
STOPS = {"x <- dmy(d$told)": "impossible", "x <- ymd(d$onset)": "impossible"}
test_some = right_or_stops(BASE, QUICK, TABLES, "lubridate")
test_others = pytest.mark.slow(
    right_or_stops(BASE, OTHERS, TABLES, "lubridate", "dplyr", stops=STOPS)
)


def numbered(rows, odd):
    """A file in which some rows, by their number from 1, have other values."""
    return "id,v\n" + "".join(f"{i},{odd.get(i, i % 7)}\n" for i in range(1, rows + 1))


READ = "read_csv('first.csv', show_col_types = FALSE)"
LATE = f"x <- nrow(filter({READ}, onset >= '2020-07-01'))"
test_readr_guesses_dates = right_or_stops(
    "", [LATE], TABLES, "readr", "dplyr", stops={LATE: "words"}
)
GUESSES = {
    "numbers": 'a,b,c,d,e,f,g\n"1,000",00.5,-01,1e3,-inf,5%,tRUE\n2,1,1,.5,Inf,1,T\n',
    "dates": "a,b,c,d\n2020/01/02,2020-1-2,2020-02-30,20200102\n2020-01-03,2020-1-3,2020-01-01,1\n",
    "unseen": numbered(3000, {1502: "unknown", 2: '"1,000"'}),
    "seen": numbered(3000, {1501: "unknown"}),
    "last": numbered(1999, {1999: "x"}),
    "uneven": numbered(1999, {1001: "x"}),
    "even": numbered(2997, {1000: "x"}),
    "blank": numbered(2000, dict.fromkeys(range(1, 2001), "") | {2: 1, 4: 7}),
    "days": numbered(2000, dict.fromkeys(range(1, 2001), "2020-01-02") | {2: "2020-1-3", 4: "?"}),
}
test_readr_guesses_from_some_rows = agree_with_r(
    [f"x <- as.list({READ.replace('first.csv', name)}); sapply(x, anyNA)" for name in GUESSES],
    "readr",
    files=GUESSES,
)

HEAD = "A,B,C,n\n"
COUNTS = {
    "first": HEAD + "1,0,0,120\n0,1,0,85\n0,0,1,60\n1,1,0,34\n1,0,1,22\n0,1,1,18\n1,1,1,9\n",
    "blank": HEAD + "1,0,0,12\n0,1,0,\n0,0,1,6\n1,1,0,3\n1,0,1,2\n0,1,1,0\n1,1,1,9\n",
    "aliased": HEAD + "1,0,1,120\n0,1,0,85\n1,1,1,60\n1,1,1,34\n1,0,1,22\n",
    "large": HEAD + "1,0,0,1200000\n0,1,0,850000\n0,0,1,600000\n1,1,0,340000\n1,0,1,220000\n",
}
FIT = "d <- read.csv('first.csv'); g <- glm(n ~ A + B + C, poisson, d)"
test_broom_and_gtools = right_or_stops(
    FIT,
    [
        "x <- list(tidy(g), glance(g), tidy(lm(n ~ A, d), conf.int = TRUE, conf.level = 0.9))",
        "x <- tidy(g, conf.int = TRUE, exponentiate = TRUE)",
        "x <- list(permutations(2, nrow(d) - 3, c(1, 0), repeats.allowed = TRUE),\n"
        "  permutations(3, 2), permutations(3, 2, d$n),\n"
        "  combinations(3, 2, c('b', 'C', 'a', 'b')), combinations(2, 3, d$n, FALSE, TRUE))",
    ],
    COUNTS,
    "broom",
    "gtools",
)
