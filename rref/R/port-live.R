# Runs the lines of a port that are still R. Their values arrive as data, and are never parsed.

live <- new.env()
live$on <- FALSE

start_live <- function(arguments) {
  if (is.null(files$on)) watch_files(function() live$on, function(...) NULL)
  files$root <- normalizePath(getwd(), "/")
  set_arguments(arguments)
  say <- function(...) {
    if (inherits(..1, "condition")) base::message(...) else cat(.makeMessage(...), "\n", sep = "")
  }
  attach(list(message = say), name = "rref", warn.conflicts = FALSE) # a port prints the script's own
  NULL
}

# Gives a value back the type and class that Python has no word for.
recast <- function(x, like) {
  if (is.null(x) || is.null(like)) return(x)
  classes <- unlist(like$classes)
  if (is.list(x)) {
    for (i in seq_along(x)) if (!is.null(x[[i]])) x[[i]] <- recast(x[[i]], like$items[[i]])
    return(if (is.data.frame(x)) recast_frame(x, classes, unlist(like$groups)) else x)
  }
  mode <- c(like$mode, "")[1L]
  if (mode == "date") return(structure(as.Date(x), names = names(x)))
  if (mode == "factor") return(if (is.factor(x)) x else factor(x))
  exact <- switch(mode,
    integer = is.numeric(x) && all(x == round(x) & abs(x) < 2^31, na.rm = TRUE),
    logical = is.numeric(x) && all(x %in% c(0, 1, NA)), FALSE
  )
  if (exact || nzchar(mode) && all(is.na(x)) && !is.factor(x)) storage.mode(x) <- mode
  if ("table" %in% classes && !is.null(dim(x))) class(x) <- classes
  x
}

recast_frame <- function(x, classes, groups) {
  rows <- attr(x, "row.names")
  if (is.character(rows) && all(grepl("^[1-9][0-9]{0,8}$", rows))) row.names(x) <- as.integer(rows)
  if ("data.table" %in% classes) return(data.table::as.data.table(x))
  if ("tbl_df" %in% classes) x <- tibble::as_tibble(x)
  if (length(groups)) dplyr::grouped_df(x, groups) else x
}

set_stream <- function(words) {
  if (is.null(globalenv()$.Random.seed)) set.seed(1L)
  seed <- globalenv()$.Random.seed
  if (length(seed) != length(words) + 1L) return() # the script chose a generator that only R has
  signed <- ifelse(words >= 2^31, words - 2^32, words)
  assign(".Random.seed", c(seed[1L], as.integer(replace(signed, signed == -2^31, NA))), globalenv())
}

evaluated <- function(text, printing) {
  result <- withVisible(eval(parse(text = text, keep.source = FALSE, encoding = "UTF-8"), globalenv()))
  value <- result$value
  shown <- printing && result$visible
  if (shown && inherits(value, "data.table")) shown <- data.table::shouldPrint(value)
  if (shown) eval(quote(if (isS4(x)) methods::show(x) else base::print(x)), list(x = value), globalenv())
  value
}

# A statement's variables stay in R. Those of a part of a statement are only lent for the call.
run_piece <- function() {
  piece <- globalenv()$.piece
  rm(".piece", envir = globalenv())
  names <- as.character(names(piece$values))
  if (!piece$statement) {
    hidden <- mget(intersect(names, ls(globalenv(), all.names = TRUE)), globalenv())
    on.exit({
      rm(list = names, envir = globalenv())
      list2env(hidden, globalenv())
    })
  }
  for (name in names) assign(name, recast(piece$values[[name]], piece$likes[[name]]), globalenv())
  set_stream(piece$stream)
  before <- globalenv()$.Random.seed
  console <- rawConnection(raw(), "w")
  sink(console)
  live$on <- TRUE
  value <- tryCatch(evaluated(piece$code, piece$printing), finally = {
    live$on <- FALSE
    while (sink.number()) sink()
    printed <- rawToChar(rawConnectionValue(console))
    close(console)
  })
  results <- list(value)
  if (piece$statement) results <- mget(as.character(unlist(piece$sets)), globalenv(), ifnotfound = list(NULL))
  after <- globalenv()$.Random.seed
  list(
    printed = printed, kinds = lapply(unname(results), kind_of),
    values = lapply(unname(results), function(x) if (piece$wanted && crosses(x)) x),
    stream = if (!identical(before, after)) after[-1L]
  )
}
