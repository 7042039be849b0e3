"""Ports that earlier releases wrote still run, and their tests still pass and can fail."""

import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

from rref.port import assert_agrees, assert_port_agrees

FROZEN = Path(__file__).parent / "frozen" / "v1"
SECOND = FROZEN.with_name("v2")


def test_a_result_is_held_to_its_own_numbers_only():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ported = runpy.run_path(str(FROZEN / "ported.py"))
    assert (ported["PORT_VERSION"], len(ported["ESTIMATES"])) == (1, 10)
    assert_agrees(ported["g"], FROZEN / "r_results.json", "g")
    with pytest.raises(AssertionError, match="disagree with R"):
        assert_agrees(ported["curved"], FROZEN / "r_results.json", "g")


def test_version_2_stops_before_a_kept_value_goes_stale(tmp_path):
    command = [sys.executable, SECOND / "ported.py", "--outputs", tmp_path, "--inputs"]
    done = subprocess.run([*command, SECOND / "resampled"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()[0]) == (1, "total")
    assert "Stopped at line 16" in done.stderr


def test_the_test_of_version_2_can_fail(tmp_path):
    ported = shutil.copytree(SECOND, tmp_path / "port") / "ported.py"
    ported.write_text(ported.read_text().replace("both + 1", "both + 2"))
    with pytest.raises(AssertionError, match="line 11: chapman"):
        assert_port_agrees(ported.parent)
