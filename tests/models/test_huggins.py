"""Huggins's model. The suite `vgam` holds the figures to R."""

import pytest

import pycrr
from pycrr.errors import ModelError
from pycrr.models import huggins
from rref.context import Context
from rref.suites import vgam

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

TABLE = {"100": 30, "010": 26, "001": 21, "110": 24, "101": 19, "011": 27, "111": 33}


def test_two_lists_without_covariates_give_petersens_estimate():
    assert pycrr.huggins({"11": 30, "10": 60, "01": 50}).size == pytest.approx(90 * 80 / 30)


def test_behaviour_alone_gives_the_removal_estimate_of_first_captures():
    fit = pycrr.huggins(TABLE, time=False, behaviour=True)
    assert fit.size == pytest.approx(pycrr.removal([106, 53, 21], method="conditional").size)
    assert fit.estimator == "Huggins's model (Mb)"


def test_the_observed_information_is_the_latent_class_models():
    fit = pycrr.huggins(TABLE, time=False, behaviour=True, information="observed")
    twin = pycrr.latent_class(TABLE, classes=1, main="same", lag="atleast", conditional=True)
    assert fit.size_se == twin.size_se


def test_two_lists_cannot_show_time_and_behaviour():
    with pytest.raises(ModelError, match="--no-time"):
        pycrr.huggins({"11": 30, "10": 60, "01": 50}, behaviour=True)


def test_only_the_information_separates_the_latent_class_fit_from_vgam(monkeypatch):
    monkeypatch.setattr(huggins, "_with_expected_information", lambda fit: fit._solution)
    cells = vgam.effects(Context(suite="vgam", mode="recorded", session=None))
    differing = [cell for cell in cells if cell.verdict == "differs"]
    assert {cell.part for cell in differing} == {"size_se", "bse"}
    assert all("b" in cell.table.split()[-1] for cell in differing)


def test_behaviour_warns_of_numbered_lists_out_of_order():
    data = pycrr.read(TABLE, lists=["night1", "night10", "night2"])
    assert "suggest another" in " ".join(pycrr.huggins(data, time=False, behaviour=True).warnings)
    assert "suggest another" not in " ".join(pycrr.huggins(data).warnings)
