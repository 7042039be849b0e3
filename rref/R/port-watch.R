# Rewrites a statement so that running it records the type and shape of each of its values, and
# gives its syntax tree as JSON. rref/port/syntax.py reads both.
#
# An argument is "wrapped" (it becomes `.rr(id, argument)`) only where the callee cannot tell. Where
# the callee reads its text, it is "shadowed": left alone, and evaluated once more after the call.

note <- function(id, value) {
  key <- as.character(id)
  if (is.atomic(value) || (is.object(value) && is.list(value))) { # spare the work if nothing has changed
    mark <- list(typeof(value), length(unclass(value)), attributes(value))
    if (is.atomic(value)) mark[[4L]] <- c(anyNA(value), is.numeric(value) && any(abs(unclass(value)) > 1e12))
    if (is.data.frame(value)) mark[[4L]] <- lapply(value, function(x) c(class(x), anyNA(x)))
    if (identical(mark, watch$marks[[key]]) && !identical(value, Inf)) return()
    assign(key, mark, watch$marks)
  }
  kind <- tryCatch(kind_of(value), error = function(condition) NULL)
  seen <- watch$kinds[[key]]
  if (length(seen) < 40L && !is.null(kind) && !kind %in% seen) assign(key, c(seen, kind), watch$kinds)
}

shadow <- function(codes, where) {
  if (!length(codes)) return()
  on <- watch$on
  watch$on <- FALSE
  on.exit(watch$on <- on)
  for (code in codes) {
    if (!is.name(code[[3L]])) muted(unnoticed(eval(code, where)))
    else tryCatch(eval(code, where), error = invisible)
  }
}

# Text between these two marks is not the script's own output.
muted <- function(value) {
  aside("\001")
  on.exit(aside("\002"))
  value
}

# Writes to our record of the console alone, and not to a file that the script sinks to.
aside <- function(text) tryCatch(cat(text, file = watch$console), error = invisible)

ids <- 0L
hits <- integer()
plans <- list()
due <- function(id) {
  count <- hits[id] <<- hits[id] + 1L
  count <= 16L || count %% 29L == 0L && count < 300L || count %% 211L == 0L
}

watchers <- list(
  .rr = function(id, code) {
    result <- withVisible(code)
    value <- result$value
    if (due(id)) {
      note(id, value)
      if (hits[id] < 4L || hits[id] > 16L) shadow(plans[[id]], parent.frame())
    } else if (is.double(value) && length(value) == 1L && !is.finite(value)) note(id, value)
    if (result$visible) value else invisible(value)
  },
  # An assignment to a part. Its id gets the kind of the whole afterwards.
  .ra = function(id, code) {
    if (!due(id)) return(invisible(code))
    where <- parent.frame()
    shadow(plans[[id]], where)
    whole <- attr(plans[[id]], "whole")
    size <- function(x) c(length(x), dim(x))
    before <- size(unnoticed(eval(whole, where)))
    force(code)
    after <- unnoticed(eval(whole, where))
    note(id, after)
    if (!identical(before, size(after))) watch$grew <- union(watch$grew, id)
    invisible(code)
  },
  # Whether a function's call or a loop's round is watched. The others run at R's own speed.
  .rd = function(id) {
    count <- hits[id] <<- hits[id] + 1L
    if (count == 50000L) compiler::enableJIT(3L)
    !watch$again && (count <= 64L || count %% 499L == 0L)
  },
  .rq = function(code) muted(code),
  .rp = function(value) {
    if (watch$on) shown(value)
    value
  }
)

shown <- function(value) {
  if (length(watch$shown) < 30L) watch$shown <- c(watch$shown, outline(value))
}

QUOTING <- c("substitute", "match.call", "sys.call", "enquo", "enquos", "ensym", "enexpr")
PIPES <- c("%>%", "%T>%", "%$%", "%<>%")
UNWRAPPED <- c("{", "if", "for", "while", "repeat", "break", "next", "return", "function", "<-",
  "=", "<<-", "%<>%")

style_of <- function(name) {
  own <- watch$own[[name]]
  if (!is.null(own)) return(own)
  style <- watch$styles[[name]]
  if (!is.null(style)) style else if (exists(name, globalenv(), mode = "function")) "none" else "plain"
}

# What to do with one argument: "wrap", "shadow" or "leave".
treatment <- function(style, code, named, first) {
  if (identical(code, quote(.)) || identical(code, quote(...))) return("leave")
  plain <- if (is.name(code)) "shadow" else "wrap"
  switch(style,
    direct = "wrap", none = "leave", unchanged = "shadow", plain = , formulas = plain,
    deparsed = if (named) plain else "shadow",
    masked = if (first) plain else "wrap",
    verb = if (first) plain else if (named) "wrap" else "leave",
    first = if (first) plain else "leave"
  )
}

# Whether evaluating code a second time can do no harm.
harmless <- function(code) {
  called <- setdiff(all.names(code), all.vars(code))
  for (name in called) if (is.null(watch$pure[[name]]) || !is.null(watch$own[[name]])) return(FALSE)
  TRUE
}

new_id <- function() {
  ids <<- ids + 1L
  if (ids > length(hits)) {
    hits <<- c(hits, integer(ids + 999L))
    length(plans) <<- length(hits)
  }
  hits[ids] <<- 0L
  plans[ids] <<- list(NULL)
  ids
}

# Returns the watched `code`, the `plain` code that records nothing, and the `json`. With `pipe`,
# it is the right side of that node.
walk <- function(code, lines, pipe = NULL, sides = FALSE) {
  id <- new_id()
  node <- function(type, value, parts = NULL) {
    sprintf("[\"%s\",%d,%d,%d,%s,[%s]]", type, id, lines[1L], lines[2L], value, paste(parts, collapse = ","))
  }
  if (is.name(code)) {
    watched <- if (identical(code, quote(...))) code else call(".rr", id, code)
    return(list(code = watched, plain = code, json = node("name", json_word(as.character(code)))))
  }
  if (!is.call(code)) {
    value <- if (is.numeric(code) && is.finite(code)) sprintf("%.17g", code)
      else if (is.numeric(code)) json_numbers(code) else if (is.character(code)) json_text(code)
      else if (is.logical(code) && !is.na(code)) tolower(code) else "null"
    return(list(code = code, plain = code, json = node(typeof(code), value)))
  }
  name <- head_name(code)
  part <- function(label, json) paste0("[", json_word(label), ",", json, "]")
  empty <- sprintf("[\"empty\",0,%d,%d,null,[]]", lines[1L], lines[2L])
  if (name == "function") {
    formal <- as.list(code[[2L]])
    parts <- vapply(seq_along(formal), function(i) {
      absent <- identical(formal[[i]], quote(expr = ))
      part(names(formal)[i], if (absent) empty else walk(formal[[i]], lines)$json)
    }, "")
    body <- walk(code[[3L]], lines)
    code[3L] <- list(sometimes(body))
    json <- node("function", "null", c(parts, part("", body$json)))
    return(list(code = code, plain = code, json = json))
  }
  assigning <- name %in% c("<-", "=", "<<-")
  if (assigning && is.name(code[[2L]]) && head_name(code[[3L]]) == "function") {
    quotes <- any(QUOTING %in% all.names(code[[3L]])) || grepl("{ {", one_line(code), fixed = TRUE)
    watch$own[[as.character(code[[2L]])]] <- if (quotes) "none" else "plain"
  }
  style <- if (nzchar(name)) style_of(name) else "plain"
  if (name == "[" && (watch$tables || isNamespaceLoaded("data.table"))) style <- "first" # which reads their text
  if (name == "~" && sides) style <- "direct"
  refs <- attr(code, "srcref")
  labels <- if (is.null(names(code))) character(length(code)) else names(code)
  owner <- if (is.null(pipe)) id else pipe
  dotted <- any(vapply(as.list(code), identical, NA, quote(.)))
  parts <- character()
  original <- plain <- code
  for (i in seq_along(code)[-1L]) {
    if (identical(code[[i]], quote(expr = ))) {
      parts <- c(parts, part(labels[i], empty))
      next
    }
    here <- if (name == "{" && length(refs) >= i) as.integer(refs[[i]])[c(1L, 3L)] else lines
    piped <- name %in% PIPES && i == 3L
    child <- walk(code[[i]], here, if (piped) id, style == "formulas")
    parts <- c(parts, part(labels[i], child$json))
    how <- treatment(style, code[[i]], nzchar(labels[i]), i == 2L && (is.null(pipe) || dotted))
    if (name %in% c("$", "@") && i == 3L || name %in% c("for", "%<>%") && i == 2L) how <- "leave"
    if (labels[i] == ".by") how <- "leave" # a selection of columns
    if (piped && is.name(code[[i]])) how <- "leave"
    if (assigning && i == 2L) {
      how <- "leave"
      if (is.call(code[[i]])) {
        inner <- walk_target(child$code)
        plans[[id]] <<- structure(if (harmless(code[[i]])) inner else inner[1L], whole = code[[i]][[2L]])
      }
    }
    # arrange looks for a bare desc(), and otherwise orders text by the locale.
    if (name == "arrange" && head_name(code[[i]]) == "desc") child$code <- child$code[[3L]]
    if (how == "wrap") {
      looped <- name %in% c("for", "while", "repeat") && i == length(code)
      code[i] <- list(if (looped) sometimes(child) else child$code)
      plain[i] <- list(child$plain)
    }
    watched <- is.call(child$code) && head_name(child$code) == ".rr"
    if (how == "shadow" && watched && harmless(code[[i]])) {
      plans[[owner]] <<- c(plans[[owner]], list(child$code))
    }
  }
  callee <- code[[1L]]
  if (nzchar(name)) {
    head <- json_word(if (is.call(callee)) paste0(callee[[2L]], "::", name) else name)
  } else {
    callee <- walk(callee, lines)
    code[[1L]] <- callee$code
    plain[[1L]] <- callee$plain
    head <- callee$json
  }
  json <- node("call", head, parts)
  if (id %in% watch$drop) {
    nothing <- if (is.null(pipe)) quote(invisible()) else quote(invisible)
    return(list(code = nothing, plain = nothing, json = json))
  }
  last <- if (name %in% PIPES) head_name(original[[3L]]) else name
  quiet <- is.null(pipe) && last %in% watch$chatty && is.null(watch$own[[last]])
  heard <- function(code) {
    if (name == "print" && is.null(pipe) && length(code) > 1L && !nzchar(labels[2L])) {
      code[[2L]] <- call(".rp", code[[2L]])
    }
    if (name == "sink" && length(code) > 1L) code$split <- TRUE
    if (name == "message") code[[1L]] <- say
    if (quiet) call(".rq", code) else code
  }
  code <- heard(code)
  assign(as.character(id), list(file = watch$file, line = lines[1L]), watch$lines)
  if (assigning && is.call(original[[2L]])) code <- call(".ra", id, code)
  if (is.null(pipe) && !name %in% c(UNWRAPPED, "~")) code <- call(".rr", id, code)
  list(code = code, plain = heard(plain), json = json)
}

sometimes <- function(walked) call("if", call(".rd", new_id()), walked$code, walked$plain)

say <- function(...) {
  if (!inherits(..1, "condition")) aside(paste0(.makeMessage(...), "\n"))
  message(...)
}

# The object and the subscripts of a target such as `d$n[i]`, to be evaluated beforehand.
walk_target <- function(code) {
  if (head_name(code) == ".rr") {
    own <- plans[[code[[2L]]]]
    code <- code[[3L]]
  } else own <- NULL
  watched <- function(x) is.call(x) && head_name(x) == ".rr"
  c(own, Filter(watched, as.list(code)[-1L]))
}

# Up to `most` positions, evenly spread. rref/port/outline.py makes the same outline of a value.
spread <- function(size, most) {
  if (size <= most) seq_len(size) else (0:(most - 1) * (size - 1)) %/% (most - 1) + 1
}

outline <- function(x, most = 200L) {
  tryCatch(outline_of(x, most), error = function(condition) {
    json_object(kind = json_text("error"), error = json_text(conditionMessage(condition)))
  })
}

outline_of <- function(x, most) {
  kind <- function(name) c(kind = json_text(name))
  texts <- function(x) if (!is.null(x)) json_array(json_text(x))
  if (is.null(x)) return(json_object(kind("values"), size = 0L, values = "[]"))
  if (is.data.frame(x) || (is.list(x) && !is.object(x) && is.null(dim(x)) && most > 2L)) {
    at <- spread(length(x), 60L)
    each <- max(most %/% max(1L, length(at) %/% 4L), if (is.data.frame(x)) 8L else 2L)
    parts <- vapply(unclass(x)[at], outline, "", if (is.data.frame(x)) each else each %/% 2L)
    rows <- if (is.data.frame(x) && is.character(attr(x, "row.names"))) row.names(x)
    return(json_object(
      kind("parts"), size = length(x), labels = texts(names(x)[at]), parts = json_array(parts),
      rows = texts(rows[spread(length(rows), 20L)])
    ))
  }
  if (inherits(x, "formula")) return(json_object(kind("formula"), text = json_text(one_line(x))))
  known <- c("factor", "table", "AsIs", "noquote", "glue", "ts", "Date", "difftime")
  laid_out <- is.character(x) && inherits(x, "table") # as summary() lays out a data frame
  if (!is.atomic(x) || is.complex(x) || laid_out || (is.object(x) && !inherits(x, known))) {
    return(json_object(kind("object")))
  }
  at <- spread(length(x), max(most, 2L))
  worded <- is.factor(x) || is.character(x) || inherits(x, "Date")
  flat <- if (worded) as.character(x) else as.numeric(x)
  weighed <- (if (worded) nchar(flat, "bytes") else flat) * (1 + (seq_along(flat) - 1) %% 7)
  weighed <- weighed[is.finite(weighed) & !is.na(flat)]
  axes <- if (length(dim(x)) == 2L) dimnames(x)
  json_object(
    kind("values"), size = length(x), dim = if (length(dim(x)) > 1L) json_array(dim(x)),
    values = json_array(if (worded) json_text(flat[at]) else json_numbers(flat[at])),
    labels = texts(names(x)[at]), levels = texts(levels(x)[spread(nlevels(x), 20L)]),
    rows = texts(axes[[1L]][spread(NROW(x), 20L)]), columns = texts(axes[[2L]][spread(NCOL(x), 20L)]),
    total = if (length(at) < length(x)) json_array(json_numbers(c(sum(weighed), sum(abs(weighed)))))
  )
}
