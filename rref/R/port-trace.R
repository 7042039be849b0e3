# Watches the calls that a script makes, without changing them.

watch <- new.env()
watch$on <- FALSE
watch$active <- list() # the calls that have begun and not ended, innermost last
watch$calls <- list()
watch$count <- 0L
no_value <- new.env()

# Evaluates something of ours where the script's handlers and random stream cannot notice it.
unnoticed <- function(value, otherwise = NULL) {
  seed <- globalenv()$.Random.seed
  on.exit(if (!is.null(seed)) assign(".Random.seed", seed, globalenv()))
  tryCatch(suppressMessages(suppressWarnings(value)), error = function(condition) otherwise)
}

# R changes an argument in place if nothing else refers to it. `x <- x` before `x[i] <- value` makes
# it change a copy, so that the value that was passed can still be read when the call ends.
copying <- function(code, formal) {
  if (!is.call(code) || head_name(code) %in% c("function", "quote")) return(code)
  for (i in seq_along(code)) if (is.call(code[[i]])) code[[i]] <- copying(code[[i]], formal)
  changed <- if (head_name(code) %in% c("<-", "=") && is.call(code[[2L]])) all.vars(code[[2L]])[1L]
  if (!isTRUE(changed %in% formal)) return(code)
  call("{", call("<-", as.name(changed), as.name(changed)), code)
}

watch_calls <- function(package, name) {
  # withCallingHandlers() would add a frame, and R would name it in the function's own errors.
  first <- bquote(
    if (.(enter)(.(package), .(name), environment(), sys.call(), parent.frame())) {
      on.exit(.(leave)(returnValue(.(no_value))))
      .Internal(.addCondHands(c("error", "warning"), list(.(hear), .(hear)), NULL, NULL, TRUE))
    }
  )
  instrument(package, name, first, copying)
}

watch_package <- function(package) {
  start <- function(...) {
    methods <- getNamespaceInfo(package, "S3methods")
    methods <- methods[methods[, 1L] == "confint", , drop = FALSE]
    methods <- paste0("confint.", methods[, 2L], recycle0 = TRUE)
    names <- if (package == "LCMCR") "lcmCR_PostSampl" else getNamespaceExports(package)
    for (name in union(names, methods)) watch_calls(package, name)
  }
  when_loaded(package, start)
}

head_name <- function(call) {
  head <- if (is.call(call)) call[[1L]]
  if (is.call(head) && deparse(head[[1L]])[1L] %in% c("::", ":::")) head <- head[[3L]]
  if (is.name(head)) as.character(head) else ""
}

# A package that names the function makes a call of its own. Base R, handed the function as in
# lapply(), makes the script's call.
is_scripts <- function(name, call, caller) {
  home <- topenv(caller)
  if (!isNamespace(home)) return(TRUE)
  if (getNamespaceName(home) %in% watch$packages) return(FALSE)
  head_name(call) != name && getNamespaceName(home) == "base"
}

# The line of the innermost part of the script that is running.
running <- function() {
  for (call in rev(sys.calls())) {
    if (!identical(call[[1L]], quote(.rr))) next
    place <- watch$lines[[as.character(call[[2L]])]]
    if (!is.null(place)) return(place)
  }
  list(file = watch$file, line = watch$line)
}

enter <- function(package, name, frame, call, caller) {
  if (!watch$on) return(FALSE)
  if (out_of_time()) invokeRestart("rref_stop", "timeout")
  if (!is_scripts(name, call, caller)) return(FALSE)
  watch$ordinals[[name]] <- ordinal <- sum(watch$ordinals[[name]], 1L)
  if (ordinal > watch$most) {
    watch$passed[[name]] <- ordinal
    return(FALSE)
  }
  # The function may overwrite its arguments. This copies their promises without forcing them.
  formal <- names(formals(sys.function(sys.parent())))
  given <- Filter(function(x) !eval(call("missing", as.name(x)), frame), formal)
  promises <- new.env(parent = baseenv())
  .Internal(importIntoEnv(promises, given, frame, given))
  state <- list(
    package = package, name = name, frame = frame, promises = promises, given = given,
    place = running(), ordinal = ordinal
  )
  watch$active <- c(watch$active, list(list2env(state)))
  TRUE
}

hear <- function(condition) {
  state <- watch$active[[length(watch$active)]]
  state$last <- paste(conditionMessage(condition), collapse = " ")
  if (inherits(condition, "warning") && length(state$warnings) < 5L) {
    state$warnings <- union(state$warnings, state$last)
  }
}

leave <- function(result) {
  state <- watch$active[[length(watch$active)]]
  watch$active[[length(watch$active)]] <- NULL
  if (out_of_time()) return() # the limit may have broken off a fit inside it
  failed <- identical(result, no_value)
  watch$count <- watch$count + 1L
  record <- list(
    id = watch$count, number = state$ordinal, statement = watch$index,
    package = state$package, name = state$name, file = state$place$file, line = state$place$line,
    warnings = state$warnings,
    error = if (failed) c(state$last, "It was broken off.")[1L]
  )
  if (!failed) {
    record$result <- result
    if (state$name == "glm") record$frame <- state$frame$mf
    record$arguments <- if (state$name == "glm") list() else unnoticed(arguments_of(state))
  }
  watch$calls[[watch$count]] <- record
}

arguments_of <- function(state) {
  named <- setdiff(state$given, "...")
  values <- lapply(named, function(x) unnoticed(get(x, state$promises), quote(unknown)))
  dots <- if ("..." %in% state$given) eval(quote(list(...)), state$promises)
  c(structure(values, names = named), dots)
}
