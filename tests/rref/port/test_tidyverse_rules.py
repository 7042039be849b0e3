"""The rules for dplyr and its kin, against live R."""

import io
from pathlib import Path

import pandas as pd
import pytest
from port.snippets import Batch, agree_with_r

SETUP = """
d <- data.frame(
  id = c(4, 1, 3, 2, 6, 5, 7), A = c(1, 0, 1, 1, 0, 1, 0), B = c(1, 1, 0, 1, 1, 0, 1),
  area = c("south", "north", "south", NA, "north", "east", "south"),
  age = c(31.5, NA, 18, 64, 40, 18, 77), n = c(3, 8, 1, 4, 4, 9, 2)
)
d$band <- factor(c("b", "a", "b", "c", "a", "a", "b"), levels = c("c", "b", "a", "z"))
e <- data.frame(key = c(3, 9, 1, 3), n = c(10, 20, 30, 40), seen = c(TRUE, FALSE, TRUE, TRUE))
words <- c("Ana 12", " b-7  x ", NA, "José_03")
"""
DPLYR = [
    "filter(d, age > 18, A == 1 | B == 1)",
    "d |> filter(n > 2) |> mutate(p = n / sum(n), q = p * 2, k = 1, age = NULL)",
    "d %>% mutate(n = n + 1, n = n * 2, `a b` = ifelse(is.na(age), 0, age), class = paste(A, B))",
    "d %>% transmute(id, both = A * B)",
    "d %>% select(total = n, A:B, starts_with('ar'))",
    "d %>% select(-band, -area) %>% rename(years = age) %>% relocate(n)",
    "d %>% select(where(is.numeric), -id) %>% select(2, all_of(c('n', 'A')))",
    "select(d, -one_of('age', 'absent', 'n')) %>% select(any_of(c('B', 'absent')), one_of('id'))",
    "d %>% pull(n) %>% sum()",
    "d %>% arrange(desc(A), age) %>% arrange(band, -(n %% 3))",
    "d %>% arrange(desc(area))",
    "d %>% group_by(A, B) %>% summarise(rows = n(), total = sum(n), old = max(age), "
    "mid = mean(age, na.rm = TRUE))",
    "d %>% group_by(area) %>% summarise(m = sum(A * B), N = (sum(A) + 1) / (m + 1), "
    "n = sum(n), k = n * 2)",
    "d %>% group_by(band, big = n > 3) %>% summarise(n = sum(n)) %>% mutate(share = n / sum(n))",
    "d %>% summarise(k = n_distinct(area), first(n), z = last(id), w = sum(n[A == 1]))",
    "d %>% group_by(A) %>% mutate(i = row_number(), run = cumsum(n), before = lag(n), "
    "k = n()) %>% ungroup()",
    "d %>% group_by(B) %>% filter(n == max(n))",
    "d %>% rowwise() %>% mutate(top = max(A, B, n), all = sum(c_across(A:B)))",
    "d %>% mutate(across(c(A, B), ~ .x * 2), across(n, sqrt, .names = 'root_{.col}'))",
    "d %>% group_by(band) %>% summarise(across(A:B, list(s = sum, m = mean)), k = n())",
    "d %>% mutate(lists = rowSums(across(A:B)))",
    "count(d, A, B)",
    "count(d, across(all_of(names(d)[2:3])))",
    "d %>% group_by_at(vars(A:B)) %>% summarise_if(is.numeric, sum, na.rm = TRUE)",
    "d %>% select(id, age) %>% mutate_all(~ ifelse(is.na(.), 0, .)) %>% mutate_at('id', sqrt)",
    "d %>% filter(if_any(c(age, n), ~ .x > 8), !if_all(A:B, ~ .x == 1))",
    "d %>% count(area, wt = n, name = 'total', sort = TRUE)",
    "d %>% group_by(band) %>% tally()",
    "d %>% add_count(A, name = 'same')",
    "distinct(d, B, A)",
    "distinct(d, area, .keep_all = TRUE)",
    "d %>% slice(2:4) %>% slice(-1)",
    "d %>% group_by(A) %>% slice_head(n = 2)",
    "d %>% group_by(B) %>% slice_min(age, n = 1)",
    "slice_max(d, n, n = 3)",
    "d %>% group_by(A) %>% do(data.frame(x = range(.$n)))",
    "left_join(d, e, by = c('id' = 'key'))",
    "inner_join(d, rename(e, id = key, m = n))",
    "full_join(d, e, by = c(id = 'key'), suffix = c('', '2'))",
    "right_join(d, e, by = c(id = 'key'))",
    "anti_join(d, e, by = c(id = 'key')) %>% semi_join(d[1:4, ], by = 'id')",
    "bind_rows(one = d[1:2, ], two = e, .id = 'from')",
    "bind_cols(d[2:5, 1:2], e)",
    "d %>% mutate(g = case_when(age < 20 ~ 'young', age < 60 ~ area, TRUE ~ 'other'), "
    "h = if_else(between(age, 20, 64), n, 0))",
    "d %>% mutate(age = coalesce(age, n), n = na_if(n, 4), area = recode(area, south = 'S'), "
    "r = min_rank(desc(age)), x = lead(id, 2, 0))",
    "tibble(x = 1:3, y = x * 2, z = 'k')",
    "tribble(~list, ~n, 'A', 3, 'B', 5)",
    "as_tibble(d[d$n > 3, ])",
    "bind_cols(tibble::as.tibble(e), tibble::data_frame(k = 4:1))",
    "d %>% group_by(A) %>% arrange(desc(n), .by_group = TRUE) %>% slice_tail(n = 2)",
    "d %>% summarize(k = nth(n, -2), r = sum(dense_rank(area) * id, na.rm = TRUE))",
    "d[2:3] %>% mutate_all(funs(. * 2)) %>% group_by_all() %>% tally()",
    "d[5:7] %>% mutate_if(is.numeric, list(sqrt)) %>% "
    "group_by_if(is.factor) %>%\n  summarize_all(sum)",
    "bind_rows(summarise_all(e, max), summarise_at(e, 1:2, min), summarize_at(e, 'n', sum), "
    "summarize_if(e, is.logical, sum))",
    "e %>% mutate(key = letters[1:4]) %>% tibble::column_to_rownames('key') %>% "
    "tibble::rownames_to_column('k')",
]
TIDYR = [
    "d %>% select(id, A, B) %>% pivot_longer(-id, names_to = 'list', values_to = 'on')",
    "d %>% select(id, band, n) %>% pivot_wider(names_from = band, values_from = n, "
    "values_fill = 0)",
    "pivot_wider(d, id_cols = A, names_from = B, values_from = c(n, id), values_fn = sum, "
    "names_prefix = 'b')",
    "d %>% select(id, A, B) %>% gather(list, on, A:B) %>% spread(list, on)",
    "drop_na(d, age) %>% replace_na(list(area = 'none'))",
    "d %>% fill(age) %>% mutate(area = replace_na(area, '?'))",
    "count(d, A, B, name = 'k') %>% complete(A, B, fill = list(k = 0))",
    "crossing(A = c(1, 0, 1), f = c('y', 'x')) %>% bind_rows(expand_grid(A = 1:0, f = c('y', "
    "'x')))",
    "d %>% select(A, n) %>% uncount(n)",
    "d %>% unite(h, A, B, sep = '') %>% separate(h, c('P', 'Q'), sep = 1)",
]
PURRR = [
    "map_dbl(1:3, ~ .x^2 + 1)",
    "map_dbl(d[c('A', 'n')], mean)",
    "map(split(d, d$A), ~ sum(.x$n)) %>% map_chr(as.character)",
    "map2_dbl(d$A, d$n, function(a, n) a + n)",
    "map_dfr(split(d, d$A), ~ data.frame(k = nrow(.x)), .id = 'A')",
    "pmap_dbl(e[1:2], function(key, n) key / n)",
    "imap_chr(c(a = 1, b = 2), ~ paste(.y, .x))",
    "map_dbl(list(list(a = 1), list(a = 4)), 'a')",
    "reduce(list(d[1:2], d[c(1, 3)], d[c(1, 6)]), full_join, by = 'id')",
    "list_rbind(map(1:2, ~ data.frame(k = .x)))",
    "keep(set_names(list(1, 5), c('p', 'q')), ~ .x > 2)",
]
BODIES = {"": "%s", "_dbl": "%s / 2", "_int": "%s", "_lgl": "%s > 3", "_chr": "paste(%s)"}
BODIES |= dict.fromkeys(["_df", "_dfr"], "data.frame(k = %s)")
MAPS = {"map": "2:4", "map2": "1:3, 4:6", "imap": "2:4", "pmap": "list(1:3, 4:6)"}
for stem, inputs in MAPS.items():
    term = ".x" if stem == "map" else "(.x + .y)"
    ends = [end for end in BODIES if stem + end != "imap_df"]
    calls = (f"{stem}{end}({inputs}, ~ {BODIES[end] % term})" for end in ends)
    PURRR.append(f"list({', '.join(calls)})")
    PURRR.append(f"1; {stem.replace('map', 'walk')}({inputs}, ~ cat({term}, ''))")
PATTERNS = [
    "list(str_extract_all(words[-3], regex('A', ignore_case = TRUE)), str_split(words[-3], ' '))",
    "c(str_remove_all(words, 'a'), str_replace(words, '[0-9]', '#'), str_to_lower(words))",
    "c(str_c(words, 1:4), str_c(words[1:2], collapse = '+'), str_length(words))",
    "grepl('[[:digit:]]{2}', words)",
    "c(grep('^ana', words, ignore.case = TRUE), grep('-', words, fixed = TRUE, invert = TRUE))",
    r"sub('([[:alpha:]]+)[ _]([0-9]+)', '\\2:\\1', words)",
    r"gsub('\\s+|[[:punct:]]', '', words)",
    "gsub('.*', 'x', 'abc')",
    "strsplit(c('a,b,', '101'), ',')",
    "as.numeric(strsplit('101', '')[[1]])",
    "regmatches(words[-3], regexpr('[0-9]+', words[-3]))",
    "str_detect(words, fixed('-')) | str_starts(words, 'A') | str_ends(words, '3')",
    "c(str_extract(words, '[0-9]+'), str_squish(words), str_sub(words, -2), str_sub(words, 2, 3))",
    "c(str_replace_all(words, c(a = 'o', o = 'u')), str_remove(words, '[0-9]'), str_pad('7', "
    "3, pad = '0'))",
    "str_c(str_to_upper(str_trim(words[1:2])), str_count(words[1:2], ' '), sep = '/')",
]
FILES = [
    "as.data.frame(read_csv('a.csv', show_col_types = FALSE))",
    "x <- read_csv('a.csv', col_types = cols(id = 'd', on = col_skip()), na = c('NA', '', 'x')); x",
    "read_csv('a.csv', col_names = c('p', 'q', 'r', 's'), skip = 2, n_max = 1, col_types = 'ccdc')",
    "x <- read_csv2('b.csv', locale = locale(encoding = 'latin1')); as.data.frame(x)",
    "x <- readxl::read_excel('c.xlsx', sheet = 'two'); x",
    "readxl::read_excel('c.xlsx', range = 'two!B3:C4', col_names = c('u', 'v'))",
    "list(read_tsv('t.tsv', col_types = 'dc'), read_delim('t.tsv', '\\t', col_types = 'cc'))",
    "readxl::read_xlsx('c.xlsx', readxl::excel_sheets('c.xlsx')[2])$n",
    "write_csv(d, 'out.csv'); write_csv2(d, 'out2.csv'); write_tsv(d, 'out.tsv')",
    "x <- head(d, 2) %>% write_csv('two.csv'); x",
    "knitr::kable(d[-1, ], digits = 0, caption = 'Cases')",
]


def workbook():
    table = pd.DataFrame({"n": [1.5, None, 3], "mixed": ["a ", 2, None], "on": [True, False, True]})
    with pd.ExcelWriter(content := io.BytesIO()) as book:
        table[:1].to_excel(book, sheet_name="one")
        table.to_excel(book, sheet_name="two", index=False, startrow=1, startcol=1)
    return content.getvalue()


# One script for each list, since loading the packages takes longer than the statements.
CASES = [
    SETUP + "\n".join(f"x <- {code}\nx" for code in codes)
    for codes in (DPLYR, TIDYR + PURRR + PATTERNS)
]
CASES += [SETUP + "\n".join(FILES)]
PACKAGES = ("dplyr", "tidyr", "purrr", "stringr", "readr")
INPUTS = {
    "a.csv": 'id,on,n,place\n007,TRUE,1.5, x\n012,,2,"y, z"\n100,F,NA,\n',
    "b.csv": "área;n\nsur;1,5\neste;1.200,25\n".encode("latin1"),
    "c.xlsx": workbook(),
    "t.tsv": "a\tb\n1\tx y\n",
}

test_rules = agree_with_r(CASES, *PACKAGES, files=INPUTS)


@pytest.mark.live("readxl")
def test_the_older_format_of_workbook(r):
    files = {"d.xls": Path(r.run("readxl::readxl_example('datasets.xls')").value).read_bytes()}
    Batch(["colMeans(read_xls('d.xls', 'mtcars'))"], ["readxl"], files).check(0)


# Where dplyr is older than 1.1, its methods are given `.by` as its manual describes it.
WITH_BY = """for (verb in c("mutate", "filter", "summarise")[packageVersion("dplyr") < "1.1.0"]) {
  registerS3method(verb, "data.frame", local({
    old <- get(paste0(verb, ".data.frame"), asNamespace("dplyr"))
    name <- verb
    function(.data, ..., .by = NULL, .preserve = FALSE) {
      keys <- names(tidyselect::eval_select(rlang::enquo(.by), .data))
      if (!length(keys)) return(old(.data, ...))
      made <- as.data.frame(get(name, asNamespace("dplyr"))(grouped_df(.data, keys), ...))
      if (name == "summarise") inner_join(unique(.data[keys]), made, keys) else made
    }
  }), asNamespace("dplyr"))
}
"""
BY = """d %>% mutate(share = n / sum(n), .by = area)
d %>% filter(n == max(n), .by = c(A, B))
d %>% summarise(total = sum(n), .by = area)
d %>% filter(id > 1) %>% summarise(ratio = sum(n) / sum(id), .by = c(B, A))"""
test_by = pytest.mark.slow(agree_with_r([WITH_BY + SETUP + BY], "dplyr"))
