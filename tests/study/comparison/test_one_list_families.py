"""`compare` on one list."""

import shlex

import pytest

import pycrr
from pycrr.cli import main
from rref.cli import main as rref

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

TABLE = "seen,sex,count\n1,f,366\n2,f,24\n3,f,6\n4,f,2\n1,m,1279\n2,m,159\n3,m,31\n4,m,13\n"


def test_the_families_stand_side_by_side(tmp_path):
    (path := tmp_path / "register.csv").write_text(TABLE)
    result = pycrr.compare(path, times="seen", rate="sex")
    alone = pycrr.one_list(path, times="seen", rate="sex", family="zelterman")
    assert result.fits["Zelterman"].size == alone.size
    assert "no finite estimate" in " ".join(result.methods["no_estimate"].dropna())
    assert "-fold, and the data cannot choose" in result.disagreement


def test_the_page_and_the_claims_repeat_it(tmp_path):
    (path := tmp_path / "register.csv").write_text(TABLE)
    page, saved = tmp_path / "study.html", tmp_path / "claims.toml"
    flags = shlex.split("--times seen --rate sex")
    assert main(["compare", str(path), *flags, f"--html={page}", f"--save={saved}"]) == 0
    assert "--times seen --rate sex --html" in page.read_text("utf-8")
    assert rref(["verify", str(saved)]) == 0
