"""What every row of the table of estimators must do."""

import dataclasses
import doctest
import inspect
import json
import pickle
import pkgutil
import re
import subprocess
import sys
from functools import cache
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pycrr
from pycrr.cli import main
from pycrr.estimators import ESTIMATORS
from pycrr.toolkit import all_patterns
from rref.check.references import REFERENCES
from rref.cli import main as rref

pytestmark = pytest.mark.filterwarnings("ignore::pycrr.errors.PycrrWarning")

LISTS = {"petersen": 2, "chapman": 2, "bailey": 2, "sample_coverage": 3}
EASY = {"bayes_graphs": 0.25}  # no graph fits two distinct classes
SCALE = {"Mtb": 0.25}  # Rcapture refuses counts above 170
QUICK = {"one_list": {"times": "seen"}, "bayes_classes": {"chains": 16, "max-steps": 80}}
CASES = {name: (name, LISTS.get(name, 4), QUICK.get(name, {})) for name in ESTIMATORS} | {
    "behaviour": ("huggins", 4, {"capture": "area", "behaviour": True}),
    "zelterman": ("one_list", 4, {"times": "seen", "rate": "area", "family": "zelterman"}),
    "Mb": ("capture_model", 4, {"model": "Mb"}),
    "Mtb": ("capture_model", 4, {"model": "Mtb"}),
    "normal": ("capture_model", 4, {"model": "Mth", "heterogeneity": "normal"}),
    "truncated": ("capture_model", 4, {"model": "Mh", "max-captures": 3}),
    "corrected": ("capture_model", 4, {"model": "Mt", "bias-correction": True}),
}
every_case = pytest.mark.parametrize("case", CASES)


@cache
def frame(case):
    """Two areas of 2,000 and 3,000 people, half of whom are easy to find."""
    lists, easy = CASES[case][1], EASY.get(case, 0.6)
    marks = all_patterns(lists)[1:]
    chances = np.array([np.linspace(0.2, 0.3, lists), np.linspace(easy, easy + 0.1, lists)])
    shares = np.where(marks[:, None], chances, 1 - chances).prod(axis=2).mean(axis=1)
    shares *= SCALE.get(case, 1)
    table = pd.DataFrame(marks, columns=list("ABCD"[:lists]))
    if "one-list" in ESTIMATORS[CASES[case][0]].takes:
        table = pd.DataFrame({"seen": marks.sum(axis=1)})
        table, shares = table.drop_duplicates(), np.bincount(table["seen"], shares)[1:]
    sizes = {"north": 2000, "south": 3000}
    parts = [table.assign(area=a, count=np.round(n * shares).astype(int)) for a, n in sizes.items()]
    return pd.concat(parts, ignore_index=True)


def keywords(case):
    return {name.replace("-", "_"): value for name, value in CASES[case][2].items()}


@cache
def fitted(case):
    name = CASES[case][0]
    return getattr(pycrr, name)(frame(case), **keywords(case))


def flags(case, folder):
    name, _, options = CASES[case]
    frame(case).to_csv(path := folder / "cases.csv", index=False)
    words = [f"--{key}" + f"={value}" * (value is not True) for key, value in options.items()]
    return [str(path), "--estimator", name.replace("_", "-"), *words]


@every_case
def test_the_result_is_an_exported_estimate_that_pickles(case):
    fit = fitted(case)
    exported = [x for name in pycrr.__all__ if isinstance(x := getattr(pycrr, name), type)]
    assert isinstance(fit, pycrr.Estimate)
    assert any(isinstance(fit, kind) for kind in exported if kind is not pycrr.Estimate)
    again = pickle.loads(pickle.dumps(fit))
    assert again.summary() == fit.summary()
    assert fit.summary().encode("cp1252")


@every_case
def test_the_command_gives_the_same_numbers_and_a_plot(case, tmp_path, capsys):
    fit, plot, table = fitted(case), tmp_path / "fit.svg", tmp_path / "fit.csv"
    assert main(["fit", *flags(case, tmp_path), "--json", f"--plot={plot}", f"--csv={table}"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["size"], printed["observed"]) == (fit.size, fit.observed)
    assert [printed["interval"][key] for key in ("lower", "upper")] == list(fit.conf_int())
    on_lists = frame(case).filter(list("ABCD")).T @ frame(case)["count"]
    shares = {name: share["estimate"] for name, share in printed["completeness"].items()}
    assert shares == pytest.approx((on_lists / fit.size).to_dict())
    assert "<svg" in plot.read_text("utf-8")
    assert pd.read_csv(table)["size"].iloc[-1] == pytest.approx(fit.size)


@every_case
def test_a_profile_can_be_plotted(case):
    if "profile" in (fit := fitted(case)).interval_methods:
        curve = pycrr.plots.profile(fit).lines[0]
        lower, upper = fit.conf_int("profile")
        assert lower < np.asarray(curve.get_xdata())[np.argmax(curve.get_ydata())] < upper
        pyplot.close("all")
    else:
        with pytest.raises(pycrr.errors.ModelError, match="no profile"):
            pycrr.plots.profile(fit)


@every_case
def test_the_bootstrap_scatters_as_the_standard_error_says(case):
    fit = fitted(case)
    count = 3 if case == "bayes_classes" else 30
    drawn = pycrr.bootstrap(fit, replicates=count, seed=4)
    assert drawn.size == fit.size
    assert drawn.replicates.nunique() > count / 2
    assert abs(drawn.replicates.median() - fit.size) < 2 * fit.size_se
    if count > 3:
        assert 0.5 < drawn.size_se / fit.size_se < 2.5
        assert tuple(fit.conf_int("bootstrap", replicates=count, seed=4)) == tuple(drawn.conf_int())


@every_case
def test_it_can_be_claimed(case, tmp_path):
    name = CASES[case][0]
    frame(case).to_csv(tmp_path / "cases.csv", index=False)
    options = keywords(case)
    model = f'model = "{options.pop("model")}"' if "model" in options else ""
    stated = ", ".join(f"{key} = {json.dumps(value)}" for key, value in options.items())
    cells = (fitted(case).size, fitted(case).conf_int().upper * 1.5)
    (path := tmp_path / "claims.toml").write_text(
        f'claims_version = 1\nestimator = "{name}"\n{model}\noptions = {{{stated}}}\n'
        'data.file = "cases.csv"\n[[table]]\nname = "T"\n'
        f'printed = {{ size = "{cells[0]:.2f}", upper = "{cells[1]:.2f}" }}\n'
    )
    from rref.claims.load import load_claims

    assert [cell.verdict for cell in load_claims(path)[0].check()] == ["match", "differs"]


@pytest.mark.parametrize("case", ESTIMATORS)
def test_it_works_by_group_and_on_imputed_copies(case):
    name = CASES[case][0]
    table, options = frame(case), keywords(case)
    south = getattr(pycrr, name)(table.query("area == 'south'").drop(columns="area"), **options)
    groups = pycrr.by_group(table, "area", name, **options)
    assert groups.by_group.loc["south", "size"] == pytest.approx(south.size)
    pooled = pycrr.pool(list(groups.fits.values()))
    assert groups.fits["north"].size < pooled.size <= south.size
    for result in (groups, pooled):
        lower, upper = pickle.loads(pickle.dumps(result)).conf_int()
        assert lower < result.size < upper
        assert result.summary().encode("cp1252")


PACKAGES = {
    "latent_class": "LCCR",
    "bayes_graphs": "dga",
    "bayes_classes": "LCMCR",
    "sample_coverage": "CARE1",
    "huggins": "VGAM",
    "one_list": "singleRcapture",
    **{name: "FSA" for name, row in ESTIMATORS.items() if "rounds" in row.takes},
}


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(
            case, marks=[pytest.mark.live(PACKAGES.get(name, "Rcapture")), pytest.mark.slow]
        )
        for case, (name, _, _) in CASES.items()
    ],
)
def test_rref_check_compares_it_with_r(case, tmp_path, capsys):
    saved = tmp_path / "claims.toml"
    assert rref(["check", *flags(case, tmp_path), "--json", "--save", str(saved)]) == 0
    cells = json.loads(capsys.readouterr().out)["cells"]
    assert any(cell["reference"] == "r-live" and cell["verdict"] != "unavailable" for cell in cells)
    assert rref(["verify", str(saved)]) == 0


def test_every_row_has_a_reference_and_its_flags_are_keywords():
    assert REFERENCES.keys() == ESTIMATORS.keys()
    for row in ESTIMATORS.values():
        assert row.function is getattr(pycrr, row.name)
        parameters = inspect.signature(row.function).parameters
        assert [f.name for f in row.flags if (f.keyword or f.dest) not in parameters] == []


@pytest.mark.parametrize("row", ESTIMATORS.values(), ids=list(ESTIMATORS))
def test_a_row_says_what_a_form_needs(row):
    assert row.title
    assert re.search(r"\(\d{4}\), \w", row.citation)
    assert set(row.takes) <= {"lists", "frequencies", "one-list", "rounds"}
    labels = [option.label for option in row.options]
    assert all(labels)
    assert len(set(labels)) == len(labels)
    for option in row.options:
        assert f'"{option.kind}"' in pycrr.estimators.Option.__doc__
        assert (option.kind == "choice") == bool(option.choices)
        assert not option.choices or option.default in (None, *option.choices)
    assert json.dumps([dataclasses.asdict(option) for option in row.options])


def public_functions():
    modules = (pycrr, pycrr.closed_form, pycrr.plots, pycrr.datasets, pycrr.estimators)
    found = (getattr(module, name) for module in modules for name in module.__all__)
    return [function for function in found if inspect.isfunction(function)]


@pytest.mark.parametrize(
    "function", public_functions(), ids=lambda f: f"{f.__module__}.{f.__name__}"
)
def test_a_public_function_is_documented(function):
    text = inspect.getdoc(function)
    parameters = inspect.signature(function).parameters
    sections = ["Parameters\n---"] * bool(parameters) + ["Returns\n---", ">>> "]
    assert [section for section in sections if section not in text] == []
    assert [name for name in parameters if name not in text] == []


def modules_with_examples():
    for info in pkgutil.walk_packages(pycrr.__path__, "pycrr."):
        if not info.name.endswith("__main__"):
            spec = info.module_finder.find_spec(info.name)
            if ">>> " in spec.loader.get_source(info.name):
                yield info.name


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_docstrings_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    outcome = doctest.testmod(import_module(name), extraglobs={"pycrr": pycrr})
    pyplot.close("all")
    assert outcome.failed == 0


def test_help_loads_no_numpy_and_adapters_load_on_use():
    code = (
        "import sys, pycrr, contextlib\nfrom pycrr.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['fit', '--help'])\n"
        "assert 'numpy' not in sys.modules\n"
        "pycrr.compat.lccr.estLCCR, pycrr.compat.rcapture.closedp, pycrr.compat.stats.glm"
    )
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("closed_form", "three_lists"),
        ("closed_form.two_lists", "chapman"),
        ("closed_population.api", "capture_model"),
        ("closed_population.results", "CaptureFit"),
        ("latent.api", "latent_class"),
        ("latent.results", "LatentClassFit"),
        ("log_linear.api", "loglinear"),
        ("log_linear.results", "LogLinearFit"),
        ("log_linear.rasch.api", "rasch"),
        ("log_linear.sensitivity", "sensitivity"),
        ("log_linear.sensitivity_result", "Sensitivity"),
        ("selection.api", "search"),
        ("selection.results", "SearchResult"),
    ],
)
def test_a_released_path_still_imports(path, name):
    home = pycrr.closed_form if name == "three_lists" else pycrr
    assert getattr(import_module(f"pycrr.{path}"), name) is getattr(home, name)
