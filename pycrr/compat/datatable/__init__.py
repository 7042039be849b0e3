"""What ports need of data.table: ``d[i, j, by]``, ``:=`` and `fread`.

A table is a DataFrame. Groups come in the order of their first rows. Where data.table sorts, text
goes by character code, and missing values come first.
"""

from pycrr.compat.datatable._queries import (
    assign,
    each_column,
    merge,
    order,
    query,
    rbindlist,
    rows,
    setnames,
    setorder,
)
from pycrr.compat.datatable._reading import fread

__all__ = [
    "assign",
    "each_column",
    "fread",
    "merge",
    "order",
    "query",
    "rbindlist",
    "rows",
    "setnames",
    "setorder",
]
