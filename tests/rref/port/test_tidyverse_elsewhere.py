"""The tidyverse's rules, proved on one table, give R's values on tables of other kinds, or stop."""

import pytest
from port.elsewhere import elsewhere

HEAD = "id,A,B,area,age,n\n"
FIRST = HEAD + "4,1,1,south,31.5,3\n1,0,1,north,20,8\n3,1,0,south,18,1\n2,1,1,east,64,4\n"
OTHERS = {
    "blanks": HEAD + "4,1,,south,,3\n1,0,1,NA,20,\n3,,0,south,18.5,1\n2,1,1,NA,,4\n5,0,1,e,7,4\n",
    "labels": HEAD + "4,1,1,South,3.5,3\n1,0,1,Évora,20,3\n3,1,0,<5,20,3\n2,1,1,east b,64,0\n",
    "single": HEAD + "1,0,0,west,2.5,1\n",
}
LINES = [
    "filter(d, age > 18 | B == 1, area != 'east')",
    "arrange(d, desc(area), age)",
    "d %>% group_by(area) %>% arrange(desc(n), .by_group = TRUE) %>% slice(1) %>% ungroup()",
    "d %>% group_by(area) %>% summarise(k = n(), s = sum(n), m = mean(age, na.rm = TRUE))",
    "d %>% group_by(A) %>% summarise(u = n_distinct(area), f = first(age), t = max(age))",
    "d %>% group_by(B) %>% mutate(i = row_number(), s = cumsum(n), was = lag(area)) %>% ungroup()",
    "mutate(d, r = min_rank(area), s = dense_rank(desc(age)), t = row_number(n))",
    "mutate(d, g = case_when(age < 20 ~ 'young', A == 1 ~ area), h = if_else(B == 1, age, 0))",
    "mutate(d, a = coalesce(age, 0), k = na_if(n, 3L), r = recode(area, south = 'S'))",
    "mutate(d, across(c(A, B), ~ .x * 2), w = between(age, 18, 31.5), l = lead(n))",
    "filter(d, if_any(c(A, B), ~ .x == 1))",
    "count(d, area, A)",
    "count(d, B, wt = n, name = 'k', sort = TRUE)",
    "add_count(d, area, name = 'k')",
    "distinct(d, area, .keep_all = TRUE)",
    "slice_max(d, n, n = 2)",
    "slice_min(d, age, n = 4, with_ties = FALSE)",
    "left_join(d, count(d, area, name = 'k'), by = 'area')",
    "full_join(d[c('id', 'age')], data.frame(id = c(9, 1), z = c('p', 'q')), by = 'id')",
    "anti_join(d, filter(d, A == 1), by = 'area')",
    "bind_rows(d[c('id', 'area')], data.frame(id = 0, z = TRUE))",
    "pivot_longer(d[c('id', 'A', 'B')], -id)",
    "pivot_wider(d[c('id', 'area', 'n')], names_from = area, values_from = n, values_fill = 0)",
    "spread(d[c('id', 'area', 'n')], area, n)",
    "gather(d[c('id', 'A', 'B')], key, value, -id)",
    "d %>% count(A, B) %>% complete(A, B, fill = list(n = 0))",
    "d %>% fill(area, age) %>% drop_na(n) %>% replace_na(list(A = 0))",
    "unite(d, h, A, B, sep = '')",
    "separate(d[c('id', 'area')], area, c('p', 'q'), sep = 'o')",
    "str_c(d$area, d$age, sep = '-')",
    "list(str_detect(d$area, 's'), str_length(d$area), str_to_upper(d$area), str_sub(d$area, 2))",
    "list(grepl('s', d$area), sub('o', '0', d$area), str_pad(d$n, 2, pad = '0'))",
    "map2_dbl(d$age, d$n, ~ .x * .y)",
]


@pytest.mark.slow
@pytest.mark.live("dplyr", "tidyr", "stringr", "purrr")
def test_right_or_stops():
    found = elsewhere(LINES, FIRST, OTHERS, packages=["dplyr", "tidyr", "stringr", "purrr"])
    assert not found.wrong, "\n".join(found.wrong)
    assert not found.counts["untranslated"]
    assert len(found.stops) < found.counts["right"] / 10, "\n".join(found.stops)
