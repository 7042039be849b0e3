"""A rule that is wrong only on other data is found, and guarded or left in R."""

import runpy

import pytest

from pycrr.compat import base
from rref.port import assert_port_agrees
from rref.port.api import port_script
from rref.port.registry import registry, rule

pytestmark = pytest.mark.live

TABLE = "area,n,m\neast,30,6\nnorth,41,8\nsouth,57,5\nwest,92,13\n"


@pytest.fixture
def ported(tmp_path, monkeypatch):
    def port(code, python=None):
        """`python` is a faulty translation of R's `fivenum`."""
        monkeypatch.setitem(registry().rules, "fivenum", [])
        if python:
            rule("fivenum")(lambda call, x: python.format(x=x.vec.text))
        (tmp_path / "d.csv").write_text(TABLE)
        (tmp_path / "a.R").write_text(f"d <- read.csv('d.csv')\n{code}\n")
        report = port_script(tmp_path / "a.R", tmp_path / "out").extra
        return report, (tmp_path / "out/ported.py").read_text()

    return port


def test_a_rule_that_is_wrong_for_blanks_gets_a_guard(ported, tmp_path):
    report, source = ported("fivenum(d$n)[5] / 2", "np.full(5, np.max({x}))")
    outcomes = {x["change"]: x["outcome"] for x in report["alterations"]}
    assert (report["recomputed"], 'stop_on="blanks"' in source) == (1, True)
    assert [x["outcome"] for x in report["alterations"] if "blank" in x["change"]][-1] == "stops"
    assert outcomes["resampled inputs"] == "agrees"
    (tmp_path / "out/inputs/d.csv").write_text(TABLE.replace("41", ""))
    with pytest.raises(base.NotPorted, match="line 1: the column n has more blanks"):
        runpy.run_path(str(tmp_path / "out/ported.py"))


@pytest.mark.slow
def test_a_rule_that_is_wrong_for_shuffled_rows_gives_way_to_r(ported, tmp_path):
    report, source = ported("fivenum(d$n)[5] / 2", "np.full(5, {x}[-1])")
    assert (report["recomputed"], report["needs_r"]) == (0, 1)
    assert "Its translation differed from R on" in source
    for inputs in ("inputs", *(x["folder"] for x in report["alterations"])):
        assert_port_agrees(tmp_path / "out", inputs)


@pytest.mark.slow
def test_altered_runs_never_write_to_the_users_files(ported, tmp_path):
    target = (tmp_path / "kept.csv").as_posix()
    report, _ = ported(f"readr::write_tsv(d, '{target}'); write.dcf(d, '{target}.dcf'); sum(d$n)")
    assert len(report["alterations"]) > 3
    assert (tmp_path / "kept.csv").read_text() == TABLE.replace(",", "\t")
    assert "n: 92" in (tmp_path / "kept.csv.dcf").read_text()


@pytest.mark.slow
def test_what_r_does_not_repeat_is_not_compared(ported):
    report, _ = ported("sum(d$n) * (as.numeric(Sys.time()) %% 1000)")
    assert [x["status"] for x in report["figures"]] == ["not recomputed"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ['sample.kind = "Rounding"', '"Wichmann-Hill"'])
def test_another_generator_gives_rs_draws(ported, tmp_path, capsys, r, kind):
    ported(f"RNGkind({kind}); set.seed(3); print(sum(d$n[sample(4, 50, TRUE)]))")
    (tmp_path / "out/inputs/d.csv").write_text(TABLE.replace("41", "47"))
    runpy.run_path(str(tmp_path / "out/ported.py"))
    theirs = r.run("source('../../a.R')", folder=tmp_path / "out/inputs").output
    assert capsys.readouterr().out.split()[-1] == theirs.split()[-1]


@pytest.mark.slow
def test_a_sourced_file_that_has_changed_stops_the_port(ported, tmp_path):
    (tmp_path / "config.R").write_text("share <- 0.9")
    ported("source('config.R'); sum(d$n) * share")
    (tmp_path / "out/inputs/config.R").write_text("share <- 0.9")
    runpy.run_path(str(tmp_path / "out/ported.py"))
    (tmp_path / "out/inputs/config.R").write_text("share <- 0.8")
    with pytest.raises(base.NotPorted, match="whose code was translated"):
        runpy.run_path(str(tmp_path / "out/ported.py"))


@pytest.mark.slow
def test_a_script_that_only_saves_its_estimate_prints_it(ported, tmp_path, capsys):
    report, _ = ported("N <- sum(d$n) / 0.4; other <- 7 * N; save(N, file = 'N.rda')")
    runpy.run_path(str(tmp_path / "out/ported.py"))
    assert (report["recomputed"], capsys.readouterr().out.split()) == (1, ["N:", "550"])
