# Turns what the tracer holds in R's memory into plain values for Python.

plain_argument <- function(value) {
  if (is.function(value)) {
    each <- function(k) unnoticed(as.numeric(value(k))[1L], NA_real_)
    return(list(.function = list(values = vapply(0:200, each, 0))))
  }
  if (inherits(value, "formula") || is.atomic(value) || is.data.frame(value)) return(value)
  if (is.list(value) && !is.object(value)) return(lapply(value, plain_argument))
  if (is.null(value)) NULL else list(.object = class(value)[1L])
}

# The latest earlier call that returned `value`, whole or as a part of aggr_data()'s list.
origin <- function(value, earlier) {
  if (length(value) < 2L) return(NULL)
  for (record in rev(earlier)) {
    if (identical(record$result, value)) return(list(id = record$id))
    if (record$name != "aggr_data") next
    for (part in names(record$result)) {
      if (identical(record$result[[part]], value)) return(list(id = record$id, part = part))
    }
  }
}

plain_call <- function(record, earlier) {
  fit <- record$result
  given <- record$arguments
  frame <- record$frame
  record[c("result", "arguments", "frame")] <- NULL
  record$warnings <- as.list(record$warnings)
  if (!is.null(record$error)) return(record)
  if (is.null(given)) stop("its arguments could not be evaluated")
  if (record$package == "LCMCR") {
    return(c(record, list(arguments = lcmcr_inputs(given$object), result = fit)))
  }
  if (record$name != "glm") {
    origins <- Filter(length, lapply(given, origin, earlier))
    closed <- record$package == "Rcapture" && !inherits(fit, c("openp", "robustd"))
    view <- if (closed) rcapture_digest else if (record$package == "Rcapture") names else unclass
    arguments <- lapply(given, plain_argument)
    return(c(record, list(arguments = arguments, origins = origins, result = view(fit))))
  }
  if (!inherits(fit, "glm")) stop("it did not return a fit")
  family <- fit$family
  if (!family$family %in% c("poisson", "quasipoisson") || family$link != "log") {
    stop("its family is ", family$family, " with the ", family$link,
      " link, and pycrr has the Poisson family with the log link")
  }
  standard <- getExportedValue("stats", family$family)()
  for (part in c("linkinv", "mu.eta", "variance", "dev.resids")) {
    if (!identical(deparse(family[[part]]), deparse(standard[[part]]))) {
      stop("the script changed ", part, " in its family, so the model is not a Poisson one")
    }
  }
  if (!identical(fit$method, "glm.fit")) stop("its method is not glm.fit")
  c(record, list(arguments = list(), result = glm_as_returned(fit, frame)))
}

traced_calls <- function(run) {
  records <- watch$runs[[run]]
  lapply(seq_along(records), function(i) {
    record <- records[[i]]
    tryCatch(plain_call(record, records[seq_len(i - 1L)]), error = function(condition) {
      record[c("result", "arguments", "warnings", "frame")] <- NULL
      c(record, unsupported = conditionMessage(condition))
    })
  })
}

traced_limit <- function(run, id) {
  record <- watch$runs[[run]][[id]]
  glm_at_limit(record$result, record$frame)
}

# A value as plain parts. What has none, such as a function, is left out.
plain_value <- function(x, depth = 0L) {
  if (is.data.frame(x) || is.atomic(x) || inherits(x, "formula")) return(x)
  if (!is.list(x) || depth > 5L) return(NULL)
  lapply(unclass(x), plain_value, depth + 1L)
}

# A package's data set, or the value of a call that has only constants.
traced_dataset <- function(run, name) {
  held <- watch$values[[paste("data", name)]]
  plain_value(if (is.null(held)) unnoticed(eval(str2lang(name), globalenv())) else held[[1L]])
}

# Whether each piece of code gives a result that is small enough to print.
traced_printable <- function(run, codes, most) {
  vapply(unlist(codes), USE.NAMES = FALSE, FUN.VALUE = NA, function(code) {
    value <- unnoticed(eval(str2lang(code), globalenv()))
    if (is.null(value) || is.function(value) || is.environment(value)) return(FALSE)
    if (is.language(value) || inherits(value, c("gg", "trellis", "gtable", "htmlwidget", "connection"))) return(FALSE)
    !crosses(value) || length(unlist(value)) <= most && any(rapply(list(value), is.numeric))
  })
}
