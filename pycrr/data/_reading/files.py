"""Open a file, undo its compression, and tell its format from its first bytes."""

import bz2
import gzip
import io
import lzma
import os
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from pycrr.data._reading import mark, statistical, text, workbooks
from pycrr.data._reading.grid import Grid
from pycrr.data._reading.request import MAX_BYTES, Log, Options, check_limit, quoted
from pycrr.data._reading.table import Records
from pycrr.data.upload import Upload
from pycrr.errors import DataError, PycrrError, UnsupportedError

File = str | os.PathLike[str] | IO[Any] | Upload
Sheet: TypeAlias = Grid | Records | pd.DataFrame
Sheets = dict[str, Sheet]

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_FOREIGN = {
    b"%PDF": "PDF",
    b"SQLite format": "SQLite",
    b"\x28\xb5\x2f\xfd": "Zstandard",
    b"7z\xbc\xaf": "7-Zip",
    b"\x89PNG": "image",
    b"\xff\xd8\xff": "image",
}
_FORMATS: dict[tuple[bytes, ...], tuple[str, Callable[[bytes], Mapping[str, Sheet] | Sheet]]] = {
    (b"\xd0\xcf\x11\xe0",): ("an Excel workbook without a password", workbooks.read_xls),
    (b"RDX", b"RDA", b"X\n\0\0", b"A\n2\n", b"A\n3\n"): ("R data", statistical.read_r),
    (b"<stata_dta>",): ("Stata data", statistical.read_stata),
    (b"$FL2", b"$FL3"): ("SPSS data", statistical.read_spss),
    (b"\0" * 12 + b"\xc2\xea\x81\x60", b"HEADER RECORD*****"): ("SAS data", statistical.read_sas),
    (b"PAR1", b"ARROW1"): ("Parquet or Feather", statistical.read_arrow),
}
_MOST_LAYERS = 4


def load(file: File, options: Options, log: Log) -> Sheets:
    """The sheets of a workbook, the objects of an .rda file, or else one table under ""."""
    content = _unpacked(_content(file))
    if not content or content.isspace():
        raise DataError("The file is empty. Give a row per case or per pattern.")
    for magic, kind in _FOREIGN.items():
        if content.startswith(magic):
            raise DataError(f"pycrr does not read {kind} files. Save the table as CSV.")
    found = [reader for magic, reader in _FORMATS.items() if content.startswith(magic)]
    if content.startswith(b"PK\3\4"):
        found = [("an Excel workbook", workbooks.read_xlsx)]
        if "mimetype" in zipfile.ZipFile(io.BytesIO(content)).namelist():
            found = [("an OpenDocument workbook", workbooks.read_ods)]
    elif (
        str(getattr(file, "name", file)).lower().endswith(".dta")
    ):  # older versions have no signature
        found = [_FORMATS[b"<stata_dta>",]]
    for kind, reader in found:
        with _failing_as(kind):
            loaded = reader(content)
        return dict(loaded) if isinstance(loaded, Mapping) else {"": loaded}
    content = text.decode(content, options.encoding, log)
    return {"": mark.parse(content, options, log) or text.parse(content, options.source)}


def _content(file: Any) -> bytes:
    if isinstance(file, Upload):
        check_limit(len(file.content), MAX_BYTES, "bytes")
        return file.content
    if file == "-":
        file = sys.stdin.buffer
    if hasattr(file, "read"):
        return _limited(file)
    if "://" in str(file):
        raise DataError("pycrr reads local files only. Download the file first.")
    try:
        path = Path(file).expanduser()
        check_limit(path.stat().st_size, MAX_BYTES, "bytes")
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _limited(stream)
    except IsADirectoryError as error:
        raise DataError("This is a folder. Name the file or files in it.") from error
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"Cannot open the file: {reason}. Check its name and folder.") from error


def _limited(stream: Any) -> bytes:
    content = io.BytesIO()
    while block := stream.read(2**24):
        content.write(block.encode() if isinstance(block, str) else block)
        check_limit(content.tell(), MAX_BYTES, "bytes")
    return content.getvalue()


def _unpacked(content: bytes) -> bytes:
    try:
        for _ in range(_MOST_LAYERS):
            if (inner := _inside(content)) is None:
                break
            content = inner
    except (
        *(OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError),
        *(zipfile.BadZipFile, tarfile.TarError, UnicodeError),
    ) as error:
        raise DataError(
            f"Cannot unpack the file: {error}. It may be damaged or cut short; copy it again."
        ) from error
    return content


def _inside(content: bytes) -> bytes | None:
    stream = io.BytesIO(content)
    for magic, opener in _COMPRESSIONS.items():
        if content.startswith(magic):
            return statistical.despite_line_end(partial(_opened, opener), content)
    if content[257:263] in (b"ustar\0", b"ustar "):
        with tarfile.open(fileobj=stream) as tar:
            return _limited(tar.extractfile(_only([m.name for m in tar if m.isfile()])))
    if content.startswith(b"PK\3\4"):
        with zipfile.ZipFile(stream) as archive:
            check_limit(sum(member.file_size for member in archive.infolist()), MAX_BYTES, "bytes")
            names = [name for name in archive.namelist() if not name.endswith("/")]
            if not {"[Content_Types].xml", "mimetype"}.intersection(names):
                return _limited(archive.open(_only(names)))
    return None


def _opened(opener: Callable[[IO[bytes]], Any], content: bytes) -> bytes:
    return _limited(opener(io.BytesIO(content)))


def _only(members: list[str]) -> str:
    members = [name for name in members if not Path(name).name.startswith(".")]
    if len(members) != 1:
        raise DataError(
            f"The archive holds {len(members)} files ({quoted(members)}). "
            "Unpack it and name the file or files to read."
        )
    return members[0]


@contextmanager
def _failing_as(kind: str) -> Iterator[None]:
    """The libraries for binary formats fail on a damaged file with errors of every class."""
    try:
        yield
    except PycrrError:
        raise
    except ImportError as error:
        raise UnsupportedError(
            f"Reading {kind} needs the package {error.name}. Install it with "
            'pip install "pycrr-suite[formats]", or save the table as CSV.'
        ) from error
    except Exception as error:
        raise DataError(
            f"Cannot read the file as {kind} ({type(error).__name__}: {error}). "
            "Save it again, or save the table as CSV."
        ) from error
