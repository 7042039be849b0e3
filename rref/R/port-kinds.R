# The kind of a value, as JSON: its type, shape and class. rref/port/syntax.py reads it.

json_text <- function(x) {
  text <- iconv(enc2utf8(as.character(x)), "UTF-8", "UTF-8", sub = "byte")
  text <- paste0("\"", gsub("([\\\\\"])", "\\\\\\1", text), "\"", recycle0 = TRUE)
  replace(text, is.na(x), "null")
}
json_array <- function(items) paste0("[", paste(items, collapse = ","), "]")
json_numbers <- function(x) {
  replace(sub("Inf", "Infinity", sprintf("%.17g", x), fixed = TRUE), is.na(x), "NaN")
}
json_object <- function(...) {
  items <- c(...)
  paste0("{", paste0("\"", names(items), "\":", items, collapse = ",", recycle0 = TRUE), "}")
}
words <- new.env()
json_word <- function(x) {
  key <- paste0("=", x)
  if (is.null(words[[key]])) words[[key]] <- json_text(x)
  words[[key]]
}
one_line <- function(code) paste(trimws(deparse(code, 500L)), collapse = " ")

FRAMES <- c("data.frame", "tbl_df", "tbl", "grouped_df", "spec_tbl_df", "data.table")
VECTORS <- c("factor", "ordered", "table", "xtabs", "AsIs", "glue", "character", "matrix", "array")

# Whether a value is plain data, which Python can hold and give back.
crosses <- function(x, depth = 0L) {
  if (is.null(x)) return(TRUE)
  if (isS4(x) || anyDuplicated(names(x)) && is.list(x)) return(FALSE)
  if (is.data.frame(x)) {
    column <- function(y) is.atomic(y) && length(dim(y)) < 2L && crosses(y, depth)
    return(all(class(x) %in% FRAMES) && all(vapply(x, column, NA)))
  }
  if (is.list(x)) {
    plain <- !is.object(x) && is.null(dim(x)) && depth < 5L && all(nzchar(names(x)))
    return(plain && all(vapply(x, crosses, NA, depth + 1L)))
  }
  known <- c(VECTORS, if (!depth) "Date")
  typeof(x) %in% c("double", "integer", "logical", "character") && all(oldClass(x) %in% known)
}

kind_of <- function(x, depth = 0L) {
  flag <- function(yes) if (yes) "true"
  mode <- if (is.factor(x)) "factor" else if (is.function(x)) "function" else typeof(x)
  if (inherits(x, "formula")) mode <- "formula"
  if (inherits(x, "Date")) mode <- "date"
  listed <- mode == "list" && depth < 1L
  items <- if (listed) unclass(x)
  some <- if (is.data.frame(x)) items else items[seq_len(min(length(items), 60L))]
  if (listed && is.object(x) && !is.data.frame(x)) some <- NULL
  if (listed && is.null(names(x))) some <- some[seq_len(min(length(some), 4L))]
  numbers <- if (mode %in% c("double", "integer")) unclass(x) else 0
  json_object(
    mode = json_text(mode), size = if (is.data.frame(x)) nrow(x) else length(if (is.list(x)) unclass(x) else x),
    classes = if (is.object(x)) json_array(json_text(class(x))),
    dim = if (!is.null(dim(x))) json_array(dim(x)),
    named = flag(!is.null(names(x)) || !is.null(unlist(dimnames(x)))),
    rownames = flag(if (is.data.frame(x)) is.character(attr(x, "row.names")) else !is.null(dimnames(x)[[1L]])),
    na = flag(is.atomic(x) && anyNA(x)), infinite = flag(any(is.infinite(numbers))),
    foreign = flag(!crosses(x)),
    shared = flag(typeof(x) %in% c("environment", "externalptr") || isS4(x) && is.environment(x)),
    large = flag(any(abs(numbers) > 1e12, na.rm = TRUE)),
    names = if (listed && !is.null(names(x))) {
      json_array(json_text(if (is.null(some)) names(x) else names(some)))
    } else if (mode == "formula") json_array(json_text(all.vars(x))),
    groups = if (inherits(x, c("grouped_df", "rowwise_df"))) {
      json_array(json_text(setdiff(names(attr(x, "groups")), ".rows")))
    },
    items = if (length(some)) json_array(vapply(some, kind_of, "", depth + 1L))
  )
}
