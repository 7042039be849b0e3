"""What ports need of dplyr, tidyr, readr, readxl and knitr, where pandas has no short form.

A table is a DataFrame and has no hidden groups: a function that works by group takes their columns.
Groups come in the order of their values, text by character code, and missing values last.
"""

from pycrr.compat.tidy._files import kable, read_delim, read_excel
from pycrr.compat.tidy._groups import (
    as_first_seen,
    by_group,
    collated,
    each_group,
    in_order,
    rows,
    summarise,
    top,
)
from pycrr.compat.tidy._reshape import (
    complete,
    crossing,
    pivot_longer,
    pivot_wider,
    separate,
    unite,
)
from pycrr.compat.tidy._select import Not, across, columns, expect
from pycrr.compat.tidy._tables import bind_rows, join, retyped, tibble
from pycrr.compat.tidy._values import (
    case_when,
    coalesce,
    column,
    holds,
    if_else,
    recode,
    shift,
    together,
)

__all__ = [
    "Not",
    "across",
    "as_first_seen",
    "bind_rows",
    "by_group",
    "case_when",
    "coalesce",
    "collated",
    "column",
    "columns",
    "complete",
    "crossing",
    "each_group",
    "expect",
    "holds",
    "if_else",
    "in_order",
    "join",
    "kable",
    "pivot_longer",
    "pivot_wider",
    "read_delim",
    "read_excel",
    "recode",
    "retyped",
    "rows",
    "separate",
    "shift",
    "summarise",
    "tibble",
    "together",
    "top",
    "unite",
]
