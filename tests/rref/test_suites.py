"""The whole of `rref verify`: it passes, it can fail, and its page of differences is current."""

import json
import shutil
from functools import cache, partial
from pathlib import Path

import pytest

from pycrr._files import FIXTURES
from pycrr.result import Estimate
from rref.cli import main
from rref.context import Context
from rref.recordings import Recordings
from rref.report.differences import render_differences
from rref.report.text import non_matches
from rref.suites import SUITES, run_suite

replayed_once = pytest.mark.xdist_group("recorded")


@cache
def recorded(suite):
    context = Context(suite=suite, mode="recorded", session=None)
    return context, run_suite(context)


def failures(cells):
    return "\n".join(non_matches(cell for cell in cells if cell.verdict == "differs"))


@replayed_once
@pytest.mark.parametrize("suite", SUITES)
def test_a_suite_passes_without_r(suite):
    context, cells = recorded(suite)
    assert not failures(cells)
    assert any(cell.verdict == "match" and cell.reference == "r-recorded" for cell in cells)
    assert all(cell.reason for cell in cells if cell.verdict != "match")
    judged = {(cell.table, cell.row, cell.column) for cell in cells if cell.printed}
    for table in context.tables.values():
        assert {(table.name, claim.row, claim.column) for claim in table.claims} <= judged


@pytest.mark.parametrize(
    "suite", [pytest.param(name, marks=pytest.mark.live(*needs)) for name, needs in SUITES.items()]
)
def test_a_suite_passes_against_live_r(suite):
    cells = run_suite(Context(suite=suite, mode="live"))
    assert not failures(cells)
    assert any(cell.verdict == "match" and cell.reference == "r-live" for cell in cells)


@pytest.mark.slow
@pytest.mark.parametrize("suite", SUITES)
def test_the_slow_cells_pass_and_every_recording_is_used(suite):
    context = Context(suite=suite, mode="recorded", all=True)
    assert not failures(run_suite(context))
    assert {path.stem for path in (FIXTURES / "recorded" / suite).glob("*.json")} == context.used


@replayed_once
def test_the_page_of_differences_equals_the_explained_cells():
    page = (Path(__file__).parents[2] / "docs/validation/differences.md").read_text("utf-8")
    cells = [cell for suite in SUITES for cell in recorded(suite)[1]]
    assert page == render_differences(cells), "Run `make differences`."


@pytest.fixture
def fixtures(tmp_path, monkeypatch):
    """A copy of the fixtures, which `rref verify` then reads."""
    copy = shutil.copytree(FIXTURES, tmp_path / "fixtures")
    monkeypatch.setattr("rref.context.Context", partial(Context, fixtures=copy))
    return copy


def differing(capsys):
    assert main(["verify", "gerritse", "--recorded", "--json"]) == 1
    return [c for c in json.loads(capsys.readouterr().out)["cells"] if c["verdict"] == "differs"]


def test_verify_fails_when_a_printed_number_is_altered(fixtures, capsys):
    path = fixtures / "published/gerritse.toml"
    path.write_text(path.read_text("utf-8").replace('"34,773"', '"34,774"'), "utf-8")
    assert [cell["printed"] for cell in differing(capsys)] == ["34,774"]


def test_verify_fails_when_a_recording_is_altered(fixtures, capsys):
    recordings = Recordings(fixtures / "recorded/gerritse")
    record = recordings.load("sensitivity-aii-ab", {})
    record["value"]["double"][0] *= 1 + 3e-6
    recordings.save("sensitivity-aii-ab", record)  # with a checksum that fits
    edited = recordings.path("bootstrap-polish")
    edited.write_text(edited.read_text("utf-8").replace('"error": null', '"error": "x"'), "utf-8")
    moved, refused = differing(capsys)
    assert moved["expected"] == pytest.approx(record["value"]["double"][0], rel=1e-12)
    assert "bootstrap-polish.json was changed" in refused["reason"]


def test_verify_fails_when_an_estimator_is_altered(monkeypatch, capsys):
    slightly_off = property(lambda fit: fit.observed + fit.missed * 1.0001)
    monkeypatch.setattr(Estimate, "size", slightly_off)
    assert {cell["reference"] for cell in differing(capsys)} == {"printed", "r-recorded"}
