# Sees which files a script opens, and can keep it inside one folder.
#
# An instrumented function keeps its name, formals and environment and gains a first statement, so
# it sees the same call, caller and unevaluated arguments as before. A wrapper would change all three.

replace_binding <- function(name, value, where) {
  if (!exists(name, where, inherits = FALSE)) return()
  locked <- bindingIsLocked(name, where)
  unlockBinding(name, where)
  assign(name, value, where)
  if (locked) lockBinding(name, where)
}

# Has commandArgs() give what it would under Rscript.
set_arguments <- function(arguments, script = NULL) {
  words <- as.character(unlist(arguments))
  every <- c("R", "--no-echo", sprintf("--file=%s", script), if (length(words)) "--args", words)
  replace_binding("commandArgs", function(trailingOnly = FALSE) if (trailingOnly) words else every, baseenv())
}

instrument <- function(package, name, first, edit = function(code, formal) code) {
  space <- asNamespace(package)
  watched <- space[[name]]
  if (!is.function(watched) || is.primitive(watched) || isS4(watched)) return()
  body(watched) <- call("{", first, edit(body(watched), names(formals(watched))))
  homes <- list(space, asNamespace("stats")$.__S3MethodsTable__.)
  attached <- intersect(paste0("package:", package), search())
  for (home in c(homes, lapply(attached, as.environment))) replace_binding(name, watched, home)
}

when_loaded <- function(package, start) {
  if (isNamespaceLoaded(package)) start()
  setHook(packageEvent(package, "onLoad"), start)
}

# `root` is the folder to keep to, if any. With `origin`, a file that is not there is read from
# that folder or from its own place. `seen` is told of each file that is opened.
files <- new.env()
files$busy <- FALSE

# Where a file goes in a folder, as pycrr.compat.base.inside has it.
inside <- function(path) {
  parts <- strsplit(path, "[/\\\\]")[[1L]]
  if (grepl("^([/\\\\~]|[A-Za-z]:)", path)) return(parts[length(parts)])
  paste(parts[!parts %in% c("..", ".", "")], collapse = "/")
}

full_path <- function(path) file.path(normalizePath(dirname(path), "/", FALSE), basename(path))

is_under <- function(path, folders) {
  if (!grepl("^([/\\\\~]|[A-Za-z]:)", path)) path <- file.path(getwd(), path)
  if (dir.exists(dirname(path))) path <- full_path(path)
  !grepl("/\\.\\.(/|$)", path) && any(startsWith(paste0(path, "/"), paste0(folders, "/", recycle0 = TRUE)))
}

confined <- function(path, writing) {
  if (is.null(files$root) || is_under(path, normalizePath(tempdir(), "/"))) return(path)
  own <- is_under(path, files$root) && (writing || file.exists(path))
  place <- if (own) path else file.path(files$root, inside(path))
  if (writing) dir.create(dirname(place), FALSE, TRUE)
  if (writing || file.exists(place) || is.null(files$origin)) return(place)
  c(Filter(file.exists, c(path, file.path(files$origin, path))), path)[1L]
}

# Whether a change of folder would take a confined script elsewhere. Packages work in R's own.
leaves <- function(folder) {
  if (is.null(files$root) || !isTRUE(files$on())) return(FALSE)
  !identical(normalizePath(folder, "/", FALSE), files$root) && !is_under(folder, normalizePath(tempdir(), "/"))
}

# The file to open in the place of one that the script names.
opened <- function(path, writing, tell = TRUE) {
  if (files$busy || !isTRUE(files$on()) || !is.character(path) || is.object(path)) return(path)
  files$busy <- TRUE
  on.exit(files$busy <- FALSE)
  for (i in which(!is.na(path) & !path %in% c("", "stdin", "clipboard") & !grepl("\n|://", path))) {
    if (is_under(path[i], files$private) && !is_under(path[i], files$root)) next
    place <- confined(path[i], writing)
    if (tell) files$seen(path[i], place, writing)
    path[i] <- place
  }
  path
}

reroute <- function(package, name, arguments, writing, tell = TRUE) {
  first <- lapply(lapply(arguments, as.name), function(path) {
    bquote(if (!missing(.(path))) .(path) <- .(opened)(.(path), .(writing), .(tell)))
  })
  if (length(first)) instrument(package, name, as.call(c(as.name("{"), first)))
}

READERS <- "^(f?read|import|load|excel_|getSheet|vroom$|st_read$)"
WRITERS <- "^(f?write|save|export|ggsave$|gtsave$|st_write$)"
PATHS <- c("file", "path", "filename", "xlsxFile", "dsn", "input", "data_file")
DEVICES <- c("png", "jpeg", "tiff", "bmp", "svg", "cairo_pdf", "pdf", "postscript")

# Packages may open a file in C, where R's connections do not see it.
watch_readers <- function(package) {
  for (name in grep(paste0(READERS, "|", WRITERS), getNamespaceExports(package), value = TRUE)) {
    found <- asNamespace(package)[[name]]
    if (!is.function(found)) next
    reroute(package, name, intersect(PATHS, names(formals(found))), grepl(WRITERS, name))
  }
}

watch_files <- function(on, seen) {
  files$on <- on
  files$seen <- seen
  own <- c(R.home(), R.home("share"), .libPaths(), "/proc", "/etc", "/sys", "/dev", "/usr")
  files$private <- normalizePath(own, "/", FALSE)
  for (name in c("file", "gzfile", "bzfile", "xzfile", "unz")) {
    instrument("base", name, bquote(description <- .(opened)(description, grepl("^[wa]", open))))
  }
  for (name in DEVICES) reroute("grDevices", name, if (name %in% c("pdf", "postscript")) "file" else "filename", TRUE, FALSE)
  reroute("base", "unlink", "x", TRUE, FALSE)
  reroute("base", "dir.create", "path", TRUE, FALSE)
  reroute("base", "file.copy", "to", TRUE, FALSE)
  reroute("base", "file.rename", c("from", "to"), TRUE, FALSE)
  instrument("base", "file.remove", bquote(return(.(file.remove)(.(opened)(c(...), TRUE, FALSE)))))
  instrument("base", "setwd", bquote(if (.(leaves)(dir)) return(invisible(getwd()))))
  instrument("utils", "install.packages", bquote(if (!is.null(.(files)$root)) return(invisible())))
  connected <- c("base", "utils", "stats", "methods", "tools", "grDevices", "compiler")
  for (package in setdiff(list.files(.libPaths()), connected)) local({
    package <- package
    when_loaded(package, function(...) watch_readers(package))
  })
}
