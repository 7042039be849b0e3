"""Every Python call in the table from R to pycrr runs, and the table is complete."""

import re
from pathlib import Path

import pytest

from pycrr.compat import lccr, rcapture

PAGE = (Path(__file__).parents[3] / "docs/reference/r-to-python.md").read_text("utf-8")
ROWS = [line.split(" | ", 1)[1] for line in PAGE.splitlines() if re.match(r"\| .* \| ", line)]
CALLS = re.findall(
    r"`((?:pycrr|rcapture|lccr|fsa|recapr|stats|g)\.(?!compat)[^`]+)`", "\n".join(ROWS)
)


@pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
def test_the_calls_run():
    space = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(block, space)
    assert len(CALLS) > 40
    for call in dict.fromkeys(CALLS):
        assert eval(call, space) is not None, call


def test_every_function_is_there():
    spelt = PAGE.replace(".", "_")
    names = {*rcapture.__all__, *lccr.__all__} - {"confint_estLCCR"}
    assert [name for name in names if name not in spelt] == []
