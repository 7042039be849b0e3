# Runs a script as Rscript does, one statement at a time. What it learns goes to files as it goes,
# so that a crash or a hard stop loses only what was not yet finished.

out_of_time <- function() proc.time()[[3L]] >= watch$deadline

log_file <- function(name) file.path(watch$folder, paste0(watch$index, ".", name))

log_text <- function(name, text) {
  on <- watch$on
  watch$on <- FALSE
  writeLines(text, log_file(name), useBytes = TRUE)
  watch$on <- on
}

# Notes a file that the script opens under the name `given`.
seen <- function(given, path, writing) {
  full <- full_path(path)
  if (writing) {
    watch$wrote <- union(watch$wrote, full)
    watch$made <- union(watch$made, full)
  } else if (!file.exists(full)) {
    watch$absent <- given
  } else if (!dir.exists(full) && !watch$again) {
    if (!full %in% c(watch$made, names(watch$copies))) { # the script may overwrite it later
      watch$copies[[full]] <- log_file(paste0("input", length(watch$copies)))
      file.copy(full, watch$copies[[full]], copy.mode = FALSE)
    }
    if (isNamespaceLoaded("here") && startsWith(given, root <- paste0(here::here(), "/"))) {
      given <- substring(given, nchar(root) + 1L) # as the rule for here() writes it
    }
    copy <- if (!full %in% watch$made) json_text(watch$copies[[full]])
    # A reader may go on to open the file under its full path. The script's name for it came first.
    if (is.null(watch$read[[full]])) {
      watch$read[[full]] <- json_object(given = json_text(given), path = json_text(full), copy = copy)
    }
  }
}

variables <- function() {
  names <- setdiff(ls(globalenv(), all.names = TRUE), ".Random.seed")
  values <- mget(names, globalenv())
  tables <- isNamespaceLoaded("data.table") & vapply(values, is.data.frame, NA) # it changes them in place
  replace(values, tables, lapply(values[tables], function(x) data.table::copy(x)))
}

run_statement <- function(code, printing) {
  where <- NULL
  show <- function(value) eval(quote(base::print(x)), list(x = value), globalenv())
  run <- function() {
    on.exit(setTimeLimit())
    setTimeLimit(elapsed = max(watch$deadline - proc.time()[[3L]], 0) + 0.01)
    result <- withVisible(eval(code, globalenv()))
    visible <- result$visible && printing
    if (visible && inherits(result$value, "data.table")) visible <- data.table::shouldPrint(result$value)
    if (visible) {
      note(-watch$index, result$value)
      shown(result$value)
      if (watch$inline) cat(inline_text(result$value), "\n") else show(result$value)
    }
    list(status = "done", visible = visible)
  }
  outcome <- withRestarts(
    tryCatch(
      withCallingHandlers(run(), error = function(condition) where <<- running()),
      error = function(condition) {
        text <- paste(conditionMessage(condition), collapse = " ")
        if (!is.null(watch$absent) && !grepl(watch$absent, text, fixed = TRUE)) {
          text <- sprintf("%s. There is no file %s in %s.", text, watch$absent, getwd())
        }
        list(status = "error", error = text, where = where)
      }
    ),
    rref_stop = function(status) list(status = status)
  )
  if (out_of_time()) list(status = "timeout") else outcome
}

inline_text <- function(x) {
  paste(if (is.numeric(x)) vapply(x, format, "") else as.character(x), collapse = ", ")
}

# A chunk's `eval` or `error`: from its own options, else from those set for the document.
chunk_option <- function(chunk, name) {
  own <- as.list(str2lang(paste0("alist(", chunk$options, ")")))[[name]]
  isTRUE(as.logical(eval(if (is.null(own)) watch$chunk[[name]] else own, globalenv())))
}

# Whether a statement only sets knitr's options, which are read here so that knitr is not needed.
sets_options <- function(code) {
  setter <- if (is.call(code)) sub("^knitr::", "", deparse(code[[1L]])[1L]) else ""
  for (name in c("eval", "error")) {
    if (setter == "opts_chunk$set" && !is.null(code[[name]])) watch$chunk[[name]] <- code[[name]]
  }
  if (setter == "opts_knit$set" && !is.null(code$root.dir)) {
    unnoticed(setwd(eval(code$root.dir, globalenv())))
  }
  setter %in% c("opts_chunk$set", "opts_knit$set")
}

# The package of each function, and of each data set, that a name in the code stands for.
homes <- function(code) {
  names <- setdiff(all.names(code), "")
  found <- vapply(names, function(name) {
    value <- get0(name, parent.env(globalenv()), "function")
    if (is.null(value)) "" else if (is.primitive(value)) "base" else environmentName(topenv(environment(value)))
  }, "")
  for (text in regmatches(one_line(code), gregexpr("[[:alnum:].]+::[[:alnum:]._]+", one_line(code)))[[1L]]) {
    value <- unnoticed(eval(str2lang(text)))
    if (!is.function(value)) watch$values[[paste("data", text)]] <- list(value)
  }
  for (name in setdiff(all.vars(code), c(ls(globalenv()), "."))) {
    for (place in grep("^package:", search(), value = TRUE)) {
      if (place == "package:base" || !exists(name, place, inherits = FALSE)) next
      if (!is.function(value <- get(name, place))) watch$values[[paste("data", name)]] <- list(value)
      break
    }
  }
  json_array(c(json_array(json_text(names)), json_array(json_text(found))))
}

begin <- function(lines, text, ...) {
  watch$index <- watch$index + 1L
  watch$line <- lines[1L]
  log_text("begun", json_object(
    file = json_text(watch$file), line = lines[1L], last = lines[2L], text = json_text(text),
    inline = if (watch$inline) "true", ...
  ))
}

end <- function(outcome, ...) {
  log_text("ended", json_object(
    status = json_text(outcome$status), visible = if (isTRUE(outcome$visible)) "true",
    error = if (!is.null(outcome$error)) json_text(outcome$error),
    where = if (!is.null(outcome$where)) json_array(c(json_text(outcome$where$file), outcome$where$line)),
    ...
  ))
  outcome$status
}

# Returns the statement's status.
traced <- function(code, ref, printing) {
  lines <- as.integer(ref)[c(1L, 3L)]
  walked <- walk(code, lines)
  begin(
    lines, paste(trimws(as.character(ref)), collapse = " "), tree = walked$json,
    source = json_text(paste(as.character(ref), collapse = "\n")), printing = tolower(printing)
  )
  if (watch$index %in% watch$skip) return(end(list(status = "done")))
  watch$read <- list()
  watch$wrote <- watch$shown <- watch$absent <- NULL
  attached <- search()
  watch$ordinals <- watch$passed <- list()
  before <- variables()
  stream <- globalenv()$.Random.seed
  if (!sink.number()) sink(watch$console <- file(file.path(watch$folder, "console"), "ab"))
  aside(paste0("\003", watch$index, "\003"))
  watch$on <- TRUE
  if (!watch$again) for (text in named_files(code)) opened(text, FALSE)
  start <- cpu_seconds()
  outcome <- run_statement(if (watch$again) walked$plain else walked$code, printing)
  seconds <- cpu_seconds() - start
  watch$on <- FALSE
  try(flush(watch$console), silent = TRUE)
  after <- variables()
  changed <- Filter(function(x) !x %in% names(before) || !identical(before[[x]], after[[x]]), names(after))
  drew <- !identical(stream, globalenv()$.Random.seed)
  if (head_name(code) == "data") for (name in changed) watch$values[[paste("data", name)]] <- after[name]
  compared <- union(changed, intersect(assigned(code), names(after)))
  copies <- vapply(watch$wrote, function(path) {
    copy <- tempfile(tmpdir = watch$folder)
    file.copy(path, copy)
    json_array(json_text(c(path, copy)))
  }, "")
  end(
    outcome, changed = json_array(json_text(compared)), drew = if (drew) "true",
    values = json_array(vapply(after[compared], outline, "")), shown = json_array(watch$shown),
    kinds = json_array(vapply(after[compared], kind_of, "")), seconds = json_numbers(seconds),
    attached = json_array(json_text(sub("^package:", "", grep("^package:", rev(setdiff(search(), attached)), value = TRUE)))),
    read = json_array(unlist(watch$read)), wrote = json_array(copies), homes = homes(code),
    passed = json_object(unlist(watch$passed)), folder = json_text(getwd())
  )
}

# Files that are handed to a function without a rule, which may read them unseen, as a database does.
named_files <- function(code) {
  if (!is.call(code) || head_name(code) == "function") return(character())
  name <- head_name(code)
  unknown <- nzchar(name) && is.null(watch$styles[[name]]) && is.null(watch$own[[name]])
  texts <- if (unknown && !grepl(paste0(WRITERS, "|^file[.]|^unlink$|^source$"), name)) Filter(is.character, as.list(code))
  found <- Filter(function(text) isTRUE(utils::file_test("-f", text)), unlist(texts))
  c(found, unlist(lapply(Filter(is.call, as.list(code)[-1L]), named_files)))
}

cpu_seconds <- function() sum(proc.time()[c(1L, 2L, 4L, 5L)], na.rm = TRUE)

assigned <- function(code) {
  if (head_name(code) == "[" && ":=" %in% all.names(code)) return(all.vars(code[[2L]])[1L])
  if (!is.call(code) || !head_name(code) %in% c("<-", "=", "<<-")) return(character())
  c(all.vars(code[[2L]])[1L], assigned(code[[3L]]))
}

# The lines of the file that a statement only sources, if it does.
sourced <- function(code) {
  if (head_name(code) %in% c("suppressWarnings", "suppressMessages", "invisible")) code <- code[[2L]]
  if (head_name(code) != "source" || !is.null(watch$own$source)) return(NULL)
  call <- match.call(source, code)
  if (!all(names(call)[-1L] %in% c("file", "echo", "encoding", "local"))) return(NULL)
  path <- unnoticed(eval(call$file, globalenv()))
  if (!is.character(path) || !file.exists(place <- confined(path, FALSE))) return(NULL)
  if (full_path(place) %in% watch$made) return(NULL) # the script wrote it, so it is data
  lines <- readLines(place, warn = FALSE, encoding = "UTF-8")
  lines[!validUTF8(lines)] <- iconv(lines[!validUTF8(lines)], "CP1252", "UTF-8", sub = "?")
  if (startsWith(path, home <- paste0(getwd(), "/"))) path <- substring(path, nchar(home) + 1L)
  watch$sourced <- c(watch$sourced, json_array(json_text(c(path, tools::md5sum(place)))))
  list(name = path, lines = lines, echo = isTRUE(unnoticed(eval(call$echo, globalenv()))))
}

# Returns whether to go on. `tolerant` goes on after an error.
run_lines <- function(lines, job, tolerant, printing = TRUE) {
  file <- watch$file
  statements <- tryCatch(parse(text = lines, srcfile = srcfilecopy(file, lines)), error = identity)
  if (inherits(statements, "error")) {
    text <- strsplit(conditionMessage(statements), "\n")[[1L]][1L]
    at <- regmatches(text, regexec(":([0-9]+):[0-9]+: (.*)", text))[[1L]]
    line <- if (length(at)) as.integer(at[2L]) else 1L
    begin(c(line, line), trimws(c(lines, "")[min(line, length(lines) + 1L)]))
    end(list(status = "error", error = if (length(at)) at[3L] else text))
    return(job$keep_going)
  }
  tokens <- utils::getParseData(statements)
  tokens <- tokens[tokens$token == "COMMENT", ]
  if (NROW(tokens) && !watch$inline) cat(
    sprintf("[%s,%d,%s]\n", json_text(file), tokens$line1, json_text(tokens$text)),
    file = file.path(watch$folder, "comments"), sep = "", append = TRUE
  )
  for (i in seq_along(statements)) {
    code <- statements[[i]]
    if (job$document && sets_options(code)) next
    if (!watch$again && !is.null(other <- sourced(code))) {
      watch$file <- other$name
      going <- run_lines(other$lines, job, tolerant, other$echo)
      watch$file <- file
    } else {
      status <- traced(code, attr(statements, "srcref")[[i]], printing)
      going <- status == "done" || (status == "error" && tolerant)
    }
    if (!going) return(FALSE)
  }
  TRUE
}

run_chunk <- function(chunk, job) {
  watch$inline <- chunk$inline
  options <- tryCatch(
    list(error = chunk_option(chunk, "error"), eval = chunk_option(chunk, "eval")), error = identity
  )
  if (inherits(options, "error") || !options$eval) {
    begin(c(chunk$line, chunk$line), chunk$title)
    failed <- inherits(options, "error")
    end(if (failed) list(status = "error", error = conditionMessage(options)) else list(status = "skipped"))
    return(!failed || job$keep_going)
  }
  lines <- c(rep("", chunk$line - 1L), strsplit(chunk$code, "\n", fixed = TRUE)[[1L]])
  if (nzchar(chunk$file)) watch$file <- chunk$file
  if (chunk$node) ids <<- as.integer(chunk$node) - 1L
  run_lines(lines, job, job$keep_going || options$error, chunk$printing)
}

# Once in a process.
install <- function(job) {
  watch$runs <- list()
  for (package in job$packages) watch_package(package)
  watch_calls("stats", "glm")
  instrument("base", "set.seed", bquote(if (.(watch)$reseed) seed <- seed + .(watch)$reseed))
  # These run R's searches on past their usual stop. Such a run gives second values.
  tight <- function(name, first) instrument("stats", name, call("if", bquote(.(watch)$tight), first))
  tight("glm.fit", quote(control[c("epsilon", "maxit")] <- list(1e-13, 100L)))
  tight("optim", quote(control[c("reltol", "maxit")] <- list(1e-15, 1e5L)))
  tight("uniroot", quote(tol <- 1e-11))
  tight("optimize", quote(tol <- 1e-10))
  watch_files(function() watch$on, seen)
  for (name in c("q", "quit")) {
    instrument("base", name, quote(invokeRestart("rref_stop", if (status) "aborted" else "quit")))
  }
}

prepare <- function(job) {
  list2env(job[c("packages", "most", "again", "tight", "reseed")], watch)
  if (is.null(watch$runs)) install(job)
  options(keep.source = TRUE)
  if (!"rref" %in% search()) attach(watchers, name = "rref", warn.conflicts = FALSE)
  watch$styles <- list2env(job$styles)
  watch$pure <- list2env(job$styles[setdiff(names(job$styles), unlist(job$effects))])
  for (name in c("chatty", "skip", "drop")) watch[[name]] <- unlist(job[[name]])
  files$root <- if (job$confined) normalizePath(getwd(), "/")
  files$origin <- job$origin
}

start_script <- function(script, job) {
  watch$folder <- script$folder
  watch$index <- watch$count <- 0L
  watch$chunk <- script$defaults
  watch$own <- watch$copies <- watch$calls <- list()
  watch$grew <- watch$made <- watch$sourced <- NULL
  watch$tables <- any(grepl("data.table", vapply(script$chunks, `[[`, "", "code"), fixed = TRUE))
  for (name in c("kinds", "marks", "lines", "values")) watch[[name]] <- new.env()
  rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
  set_arguments(job$arguments, script$path)
  set.seed(job$seed)
  options(digits = 7L, scipen = 0L)
}

run_one <- function(script, job) {
  if (!job$resumed) start_script(script, job)
  watch$file <- script$name
  on.exit({
    watch$on <- FALSE
    watch$runs[[watch$folder]] <- watch$calls
    grDevices::graphics.off()
    closeAllConnections() # the script's files are then whole
    kinds <- as.list(watch$kinds)
    sets <- grep("^data ", names(watch$values), value = TRUE)
    writeLines(useBytes = TRUE, con = file.path(watch$folder, "kinds"), json_object(
      kinds = json_object(vapply(kinds, json_array, "")), grew = json_array(watch$grew),
      collates = tolower(isNamespaceLoaded("dplyr") && utils::packageVersion("dplyr") < "1.1.0"),
      sourced = json_array(watch$sourced),
      alphabetical = tolower("a" < "B"), datasets = json_array(json_text(substring(sets, 6L)))
    ))
  })
  for (chunk in script$chunks) if (!run_chunk(chunk, c(job, script["document"]))) return(FALSE)
  TRUE
}

run_scripts <- function(job) {
  force(job)
  compiler::enableJIT(0L) # compiling the watched code takes longer than running it
  prepare(job)
  watch$deadline <- proc.time()[[3L]] + job$seconds
  on.exit(watch$tight <- watch$reseed <- FALSE)
  lapply(job$scripts, run_one, job)
}
