"""Formulas and ported scripts order text and name intervals alike, and as R does."""

import numpy as np
import pandas as pd
import pytest

from pycrr.compat import base
from pycrr.errors import DataError
from pycrr.formula.expression import Expression

AGES = pd.DataFrame({"band": ["5-9", "<5", "10-14", "≥65", "Unknown", "adult"], "age": range(6)})
WORDS = """<5 5-9 >65 10 _a -1 +1 a B b é è ê ë e E ef ß ss st ø oz o ö pa æ ad af ae –x ≥5 £1 €2
    $3 Ł lz ma ≤3 đ dz ’a ° Évora Zürich zug Ñu nz (a) [a] Österreich Ostsee ç cz č Москва αβ
    a.b a_b a-b ab"""


@pytest.mark.parametrize(
    ("formula", "ported"),
    [
        ("factor(band)", lambda: base.factor(AGES["band"])),
        ("cut(age, c(-Inf, 2, Inf))", lambda: base.cut(AGES["age"], [-np.inf, 2, np.inf])),
        ("factor(age * 1e5)", lambda: base.factor(AGES["age"] * 1e5)),
    ],
)
def test_formulas_and_ports_have_the_same_levels(formula, ported):
    values = pd.Categorical(Expression.of(formula, AGES.columns).values(AGES))
    assert list(values.categories) == list(ported().categories)


@pytest.mark.live
def test_text_sorts_as_in_r(r):
    words = WORDS.split()
    if not r.run("capabilities('ICU')[[1]] && '<5' < '1' && 'a' < 'B'").value:
        pytest.skip("This R does not sort by Unicode's collation.")
    theirs = r.run("sort(x)", {"x": np.array(words, dtype=object)}).value
    assert sorted(words, key=base.sort_key) == list(theirs)


def test_a_quotation_mark_that_would_join_rows_is_refused():
    with pytest.raises(DataError, match="Line 3 has a quotation mark"):
        base.read_csv(text='id,note\n1,a\n2,5" scar\n3,x\n4,2" cut')
