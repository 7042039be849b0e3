# Writes the R files in this folder. Run here: Rscript make.R
counts <- data.frame(
  clinic = c(0, 0, 0, 1, 1, 1, 1), lab = c(0, 1, 1, 0, 0, 1, 1), police = c(1, 0, 1, 0, 1, 0, 1),
  count = c(31L, 52L, 9L, 1204L, 17L, 23L, 6L)
)
cases <- counts[rep(1:7, counts$count), 1:3]
matrix <- as.matrix(cases)
rownames(matrix) <- NULL
saveRDS(matrix, "matrix.rds")
saveRDS(unname(as.matrix(counts)), "unnamed.rds", compress = "bzip2")
saveRDS(table(cases), "table.rds")
saveRDS(structure(counts, class = c("tbl_df", "tbl", "data.frame")), "tibble.rds", version = 2)

rich <- data.frame(cases == 1, row.names = NULL)
rich$band <- factor(rep_len(c("low", "mid", "high", NA), nrow(rich)), c("low", "mid", "high"))
rich$age <- rep_len(c(20L, NA, 40L), nrow(rich))
rich$day <- as.Date("2020-01-01") + rep_len(0:1, nrow(rich))
saveRDS(rich, "logical.rds", compress = "xz")

title <- "Not a table"
save(counts, title, file = "one.rda")
doubled <- transform(counts, count = 2L * count)
save(counts, doubled, file = "two.RData", compress = "xz")

two <- function(...) data.frame(clinic = c(1, 0, 1), lab = c(0, 1, 1), count = c(...))
study <- list(title = "Cases", north = two(120, 45, 30), waves = list(two(9, 6, 4), two(9, 6, 4)))
save(study, file = "nested.rda")
