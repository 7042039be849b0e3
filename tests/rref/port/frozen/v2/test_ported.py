"""Holds ported.py to the numbers that R gave. Written by `rref port`; it does not need R."""

from pathlib import Path

import pytest
from rref.port import assert_port_agrees


@pytest.mark.parametrize("inputs", ["inputs", "resampled"])
def test_agrees_with_r(inputs):
    """Every fit, every figure and the value after each statement."""
    assert_port_agrees(Path(__file__).parent, inputs)
