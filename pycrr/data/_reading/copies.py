"""Imputed copies that come as one file or sheet each."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pycrr.data._reading.covariates import Cases
from pycrr.data._reading.request import Log, quoted
from pycrr.data.capture import pool_rows
from pycrr.errors import DataError


def pooled(cases: Cases) -> Cases:
    """With like rows joined, so that a hundred copies need not be held row by row."""
    marks, counts, frame = pool_rows(cases.marks, cases.counts, cases.covariates)
    return replace(cases, marks=marks, counts=counts, covariates=frame)


def stack(copies: Mapping[str, tuple[Cases, Log]], column: str, log: Log) -> Cases:
    """One table, in which the covariate `column` has each copy's name."""
    first_name, (first, first_log) = next(iter(copies.items()))
    marks, frames, said = [], list[pd.DataFrame](), set[str]()
    for name, (cases, own) in copies.items():
        if sorted(cases.lists) != sorted(first.lists) or own.row != first_log.row:
            raise DataError(
                f"Copy {name!r} has the lists {quoted(cases.lists)} and a row per {own.row}, but "
                f"{first_name!r} has {quoted(first.lists)} and a row per {first_log.row}. Copies "
                "must be alike: name the lists with --lists and the count with --count."
            )
        if column in cases.covariates and cases.covariates[column].nunique() > 1:
            raise DataError(
                f"Copy {name!r} has several values of {column!r}, so it is not one copy. Give "
                "the column of copies another name with --imputation (Python: imputation=)."
            )
        marks.append(cases.marks[:, [cases.lists.index(x) for x in first.lists]])
        label = pd.Categorical.from_codes(np.full(len(cases.counts), len(frames)), [*copies])
        frames.append(cases.covariates.assign(**{column: label}))
        for notice in own.entries:
            # Each copy would say the same of a covariate, with other rows and numbers.
            if (
                gist := f"{notice.topic} {notice.covariate}" if notice.topic else notice
            ) not in said:
                said.add(gist)
                everywhere = all(notice in other.entries for _, other in copies.values())
                log.entries.append(notice if everywhere else notice.about(f"Copy {name!r}"))
        log.extend(replace(own, entries=[]))
    log.roles[column] = "copy"
    log.copies = len(copies)
    counts = np.concatenate([cases.counts for cases, _ in copies.values()])
    frame = pd.concat(frames, ignore_index=True)
    return replace(first, marks=np.concatenate(marks), counts=counts, covariates=frame)
