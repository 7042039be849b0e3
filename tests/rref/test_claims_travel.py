"""A claims file holds random output within its Monte Carlo error, and no further."""

import os
import subprocess
import sys

import pytest
import tomli_w

import pycrr
from rref.claims.load import load_claims

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")
COUNTS = {"100": 42, "010": 28, "001": 20, "110": 56, "101": 35, "011": 24, "111": 66}
OTHER_PROCESSOR = {
    "OPENBLAS_CORETYPE": "NEHALEM",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
}


def checked(folder, settings, numbers):
    """The cells of a file that states `numbers`, for the table twice over in areas and copies."""
    rows = [f"{','.join(marks)},{n}" for marks, n in COUNTS.items()]
    stacked = [f"{row},{area},{copy}" for row in rows for area in "ns" for copy in (1, 2)]
    (folder / "one.csv").write_text("\n".join(["A,B,C,count", *rows]))
    (folder / "four.csv").write_text("\n".join(["A,B,C,count,area,copy", *stacked]))
    file = "four.csv" if "imputation" in settings else "one.csv"
    lines = [
        f'{{ label = "{i}", quantity = "{x}", printed = ["{n:.3f}"] }}'
        for i, (x, n) in enumerate(numbers)
    ]
    (path := folder / "claims.toml").write_text(
        f'claims_version = 1\ndata.file = "{file}"\n{settings}\n'
        f'[[table]]\nname = "T"\ncolumns = [""]\nrows = [{", ".join(lines)}]\n'
    )
    return load_claims(path)[0].check()


def test_another_run_of_the_sampler_matches_and_three_percent_off_does_not(tmp_path):
    other = pycrr.bayes_classes(COUNTS, seed=5)
    lower, upper = other.conf_int()
    right = [("size", other.size + 1), ("lower", lower), ("upper", upper), ("mean", other.mean)]
    wrong = [("size", other.size * 1.03), ("size", other.size * 0.97), ("observed", 272)]
    cells = checked(tmp_path, 'estimator = "bayes_classes"\nsampler = 2', right + wrong)
    assert [cell.verdict for cell in cells] == ["match"] * 4 + ["differs"] * 3
    assert "Monte Carlo" in cells[3].reason
    assert cells[-1].mc_error is None


def test_a_file_that_the_first_sampler_saved_still_matches(tmp_path):
    """These are its numbers, for three independent lists. Its upper limit had an error of 29."""
    counts = {"001": 32, "010": 236, "011": 31, "100": 190, "101": 22, "110": 216, "111": 33}
    saved = {"size": "967.0", "size_se": "38.0", "upper": "1,044.0"}
    tables = [
        {"name": "As saved", "printed": saved},
        {"name": "Tight", "printed": saved, "sampler": 2},
        {"name": "Wrong", "printed": {"size": "996.0", "size_se": "100", "upper": "1,150"}},
    ]
    top = {"claims_version": 1, "estimator": "bayes_classes", "data": {"counts": counts}}
    (path := tmp_path / "claims.toml").write_text(tomli_w.dumps(top | {"table": tables}))
    matches = [[cell.verdict == "match" for cell in table.check()] for table in load_claims(path)]
    assert matches == [[True] * 3, [True, False, False], [False] * 3]


@pytest.mark.slow
def test_groups_of_imputed_copies_are_held_so_too(tmp_path):
    size = pycrr.bayes_classes(COUNTS, classes=2, chains=32, seed=5).size
    settings = 'estimator = "bayes_classes"\nby = "area"\nimputation = "copy"\n'
    settings += "options = { classes = 2, chains = 16, max_steps = 60 }"
    numbers = [("by_group[n, size]", size + 0.5), ("size", 2 * size + 0.5), ("size", 2.06 * size)]
    cells = checked(tmp_path, settings, numbers)
    assert [cell.verdict for cell in cells] == ["match", "match", "differs"]


def test_a_bootstraps_limit_is_random_but_its_size_and_rs_stream_are_not(tmp_path):
    fit = pycrr.loglinear(COUNTS)
    upper = fit.conf_int("bootstrap", replicates=400, seed=99).upper
    numbers = [("upper", upper), ("upper", upper * 1.03), ("size", fit.size + 0.01)]
    for stream, first in (("numpy", "match"), ("r", "differs")):
        settings = f'interval = {{ method = "bootstrap", replicates = 400, stream = "{stream}" }}'
        cells = checked(tmp_path, settings, numbers)
        assert [cell.verdict for cell in cells] == [first, "differs", "differs"]


def test_sample_coverages_error_is_random_but_its_size_is_not(tmp_path):
    other = pycrr.sample_coverage(COUNTS, seed=5)
    numbers = [
        ("size_se", other.size_se),
        ("size_se", other.size_se * 1.2),
        ("size", other.size + 0.01),
    ]
    cells = checked(tmp_path, 'estimator = "sample_coverage"', numbers)
    assert [cell.verdict for cell in cells] == ["match", "differs", "differs"]


@pytest.mark.slow
def test_a_saved_comparison_verifies_on_another_processor(tmp_path):
    pycrr.datasets.load("meningitis").to_frame().to_csv(tmp_path / "cases.csv", index=False)
    save = [sys.executable, "-m", "pycrr", "compare", "cases.csv", "--save", "claims.toml"]
    subprocess.run(save, cwd=tmp_path, check=True, capture_output=True)
    verify = [sys.executable, "-m", "rref", "verify", "claims.toml"]
    done = subprocess.run(
        verify, cwd=tmp_path, env=os.environ | OTHER_PROCESSOR, capture_output=True
    )
    assert done.returncode == 0, done.stdout
