"""The table of estimators, read by the commands, `compare`, claims files and `rref check`.

Nothing here loads NumPy, so that ``--help`` is quick.
"""

import difflib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from inspect import signature
from typing import TYPE_CHECKING, Any

from pycrr._flags import Flag, Option, named_columns, names
from pycrr._options import CLASSICAL_MODELS, FAMILIES, INFLATIONS, REMOVAL_METHODS
from pycrr._text import split_terms
from pycrr.errors import ModelError

if TYPE_CHECKING:
    from pycrr.data.capture import CaptureData
    from pycrr.result import Estimate

__all__ = ["CLASSICAL_MODELS", "ESTIMATORS", "Estimator", "Flag", "Method", "Option", "find"]

_READERS = {
    "lists": ("pycrr.data.reader", "read"),
    "one-list": ("pycrr.models.one_list.reading", "read_one_list"),
    "rounds": ("pycrr.models.rounds.reading", "read_rounds"),
}


@dataclass(frozen=True)
class Method:
    """One line of `pycrr.compare`.

    Attributes
    ----------
    title, assumption
        Its name, and in one sentence what must be true for its estimate to be right.
    options
        The estimator's keywords.
    lists
        The fewest and the most lists that it suits.
    interval
        The interval to show, if not the estimator's default.
    lower_bound
        Whether it estimates only a least size.
    frequencies
        Whether it is for counts by number of captures, in place of capture patterns.
    citation
        The work to cite, if it is not the estimator's.
    """

    title: str
    assumption: str
    options: Mapping[str, object] = field(default_factory=dict)
    lists: tuple[int, float] = (2, math.inf)
    interval: str | None = None
    lower_bound: bool = False
    frequencies: bool = False
    citation: str = ""


@dataclass(frozen=True)
class Estimator:
    """One row of the table.

    Attributes
    ----------
    name
        The function's name in `pycrr`. ``--estimator`` takes it with hyphens or underscores.
    module
        Where in `pycrr.models` the function is.
    purpose
        The heading of its flags in ``--help``.
    flags
        Its options on the command line. ``--seed`` and ``--jobs`` go to any function that has
        the keywords `seed` and `n_jobs`.
    methods
        Its lines in `pycrr.compare`.
    plot
        The function of `pycrr.plots` that ``--plot`` calls.
    title, citation
        Its name for a reader, and the work to cite.
    takes
        The kinds of data, the usual one first: "lists", "frequencies" (counts by number of
        captures), "one-list" (how often each case was seen) or "rounds" (the totals of each).
    """

    name: str
    module: str
    purpose: str
    flags: tuple[Flag, ...] = ()
    methods: tuple[Method, ...] = ()
    plot: str = "profile"
    title: str = ""
    citation: str = ""
    takes: tuple[str, ...] = ("lists",)

    @property
    def function(self) -> Callable[..., "Estimate"]:
        return getattr(import_module(f"pycrr.models.{self.module}"), self.name)

    @property
    def command_name(self) -> str:
        return self.name.replace("_", "-")

    @property
    def options(self) -> tuple[Option, ...]:
        """The flags as a form shows them. Their defaults come from the function, which it loads."""
        known = signature(self.function).parameters
        return tuple(Option.of(f, known[f.keyword or f.dest].default) for f in self.flags)

    def read(self, data: Any, options: Mapping[str, Any], **reading: Any) -> "CaptureData":
        """The data as it takes them, given its `options` and the keywords of `pycrr.read`."""
        columns = {f.dest: options.get(f.dest) for f in self.flags if f.kind == "column"}
        stated = {key: value for key, value in reading.items() if value is not None}
        if self.takes[0] == "one-list":
            columns |= {key: options.get(key) for key in ("count", "id")}
            named = (options.get(f.dest) for f in self.flags if f.kind in ("formula", "covariate"))
            stated["model"] = [x for y in named if y for x in ([y] if isinstance(y, str) else y)]
        module, name = _READERS[self.takes[0]]
        return getattr(import_module(module), name)(data, **(columns | stated))


def _weights_file(path: str) -> object:
    from pycrr.models.rasch.weights_file import read_weights

    return read_weights(path)


_SOLVERS = ("scoring", "em", "thesis-em")
_SOLVER = Flag("method", "how to find the maximum", choices=_SOLVERS, label="Fitting method")
_INFORMATION = Flag(
    "information",
    "standard errors from the observed counts (default) or the completed table",
    choices=("observed", "completed"),
    label="Source of the standard errors",
)
_THETA = Flag(
    "theta",
    "the constant of poisson (2) or gamma (3.5) heterogeneity",
    parse=float,
    label="Constant of the heterogeneity",
)
_CAUGHT = Flag(
    "caught", "the column of each round's catch", "COL", label="Number caught", kind="column"
)
_MARKING = (
    _CAUGHT,
    *(
        Flag(name, f"the column of {what}", "COL", label=label, kind="column")
        for name, what, label in (
            ("recaptured", "the marked cases in that catch", "Number already marked"),
            ("released", "the marked cases put back (default: the catch)", "Number released"),
            ("marked", "the marks at large before it, in place of --released", "Marks at large"),
        )
    ),
)
_CAPTURE = Flag(
    "capture",
    "covariates of the capture probabilities",
    "FORMULA",
    label="Covariates of capture",
    kind="formula",
)
_VARYING = Flag(
    "varying",
    "a covariate of capture with one column per list; may be repeated",
    "NAME=COL,...",
    named_columns("varying", "distance=to_A,to_B,to_C"),
    repeated=True,
    label="Covariates that differ by list",
)
_BY_LIST = ("none", "class", "list", "both")
_INDEPENDENT = "Being on one list does not change the chance of being on another"
_CHAO = "Chao (1987), Biometrics 43, 783-791"
_LEAST = "Cases may differ in any way in how easily they are found"

_RATES = {
    "poisson": "Cases with the same covariates are seen at the same steady rate",
    "geometric": "Rates vary widely between cases, along an exponential curve",
    "negative-binomial": "Rates vary between cases along a gamma curve, whose spread is estimated",
}
_ONES = {
    "seen": "; some of those seen take care not to be seen again",
    "all": "; some of the whole population are sure to be seen, and just once",
}
_ONE_LIST = (0, 0)  # such data have no columns that are lists
_FAMILY_METHODS = (
    *(
        Method(name.replace("-", " ").capitalize(), f"{text}.", {"family": name}, _ONE_LIST)
        for name, text in _RATES.items()
    ),
    *(
        Method(
            f"{name.capitalize()}, extra ones ({kind})",
            f"{_RATES[name]}{text}.",
            {"family": name, "inflation": kind},
            _ONE_LIST,
        )
        for name in ("poisson", "geometric")
        for kind, text in _ONES.items()
    ),
    Method(
        "Zelterman",
        "The cases that were missed have the rate of those seen once or twice.",
        {"family": "zelterman"},
        _ONE_LIST,
        citation="Zelterman (1988), Journal of Statistical Planning and Inference 18, 225-237",
    ),
    Method(
        "Chao's lower bound",
        f"{_LEAST}, and being seen does not change that; the size is at least this.",
        {"family": "chao"},
        _ONE_LIST,
        lower_bound=True,
        citation=_CHAO,
    ),
)

_ROWS = (
    Estimator(
        "loglinear",
        "log_linear.api",
        "a log-linear model (the default)",
        (
            Flag(
                "model",
                'such as "A*B + C", ". + H1 + C(year)" or "[12,3]" (default: independent lists)',
                "FORMULA",
                label="Model",
                kind="formula",
            ),
            _SOLVER,
            _INFORMATION,
        ),
        (Method("Independent lists", f"{_INDEPENDENT}."),),
        title="Log-linear model",
        citation="Fienberg (1972), Biometrika 59, 591-603",
    ),
    Estimator(
        "petersen",
        "closed_form.two_lists",
        "two lists",
        (
            Flag(
                "odds-ratio",
                "the assumed dependence between them (default: 1)",
                "R",
                float,
                label="Odds ratio between the lists",
            ),
        ),
        title="Petersen",
        citation="Petersen (1896), Report of the Danish Biological Station 6, 5-84",
    ),
    Estimator(
        "chapman",
        "closed_form.two_lists",
        "two lists, with less bias in small samples",
        methods=(
            Method("Chapman", f"{_INDEPENDENT}; small overlaps are allowed for.", {}, (2, 2)),
        ),
        title="Chapman",
        citation="Chapman (1951), University of California Publications in Statistics 1, 131-160",
    ),
    Estimator(
        "search",
        "search.api",
        "the best of many log-linear models",
        (
            Flag(
                "max-order",
                "the most lists in one term (default: 2)",
                "K",
                int,
                label="Most lists in one term",
            ),
            Flag(
                "criterion",
                "how to choose (default: bic); pvalue is a stepwise rule",
                choices=("bic", "aic", "pvalue"),
                label="Choose the model by",
            ),
            Flag(
                "method",
                "fit every model, or follow a path",
                choices=("exhaustive", "stepwise"),
                label="Way to search",
            ),
            Flag(
                "threshold",
                "add terms below this p-value (default: 0.02)",
                "P",
                float,
                label="P-value to add a term",
            ),
            Flag(
                "forced",
                'terms for every model, such as "A:B", "[12]" or ".*sex"',
                "TERMS",
                list,
                repeated=True,
                label="Terms in every model",
                kind="formula",
            ),
            Flag(
                "vary",
                "also search the terms between the lists and these covariates",
                "COL,COL",
                split_terms,
                label="Let the lists vary by",
                kind="covariate",
            ),
            Flag(
                "heterogeneity",
                "chao, poisson, darroch or gamma in every model; none,darroch ranks both",
                "FORM",
                names,
                label="Differences between cases",
            ),
            _THETA,
        ),
        (
            Method(
                "Log-linear search",
                "Lists depend on each other in pairs only; BIC chooses the pairs.",
                lists=(3, 6),
                interval="averaged",
            ),
            Method(
                "Log-linear search, wider",
                "Lists depend on each other in pairs or threes; BIC chooses which.",
                {"max_order": 3},
                lists=(4, 5),
                interval="averaged",
            ),
            Method(
                "Log-linear search",
                "Lists depend on each other in pairs only; BIC chooses the pairs, one at a time.",
                {"method": "stepwise"},
                lists=(7, 12),
                interval="averaged",
            ),
        ),
        plot="ranking",
        title="Log-linear search",
        citation="Fienberg (1972), Biometrika 59, 591-603",
    ),
    Estimator(
        "capture_model",
        "classical.api",
        "the classical models, which their flags also select",
        (
            Flag(
                "model",
                f"{', '.join(CLASSICAL_MODELS)} (t: lists differ; h: cases differ; b: a first "
                "capture changes the next, with the lists in order of time)",
                "NAME",
                label="Model",
            ),
            Flag(
                "heterogeneity",
                "how cases differ, for Mh, Mth or a formula (default for Mh and Mth: chao)",
                choices=("chao", "poisson", "darroch", "gamma", "normal"),
                label="Differences between cases",
            ),
            _THETA,
            Flag(
                "allow-negative",
                "keep Chao's terms when they are negative",
                keyword="nonnegative",
                switch=False,
                label="Keep Chao's negative terms",
            ),
            Flag(
                "max-captures",
                "fit M0 or Mh to cases caught K times or less",
                "K",
                int,
                label="Most captures to fit",
            ),
            Flag(
                "occasions",
                "FILE holds numbers of captures and their counts, from T occasions "
                "(inf: continuous)",
                "T",
                float,
                label="Number of occasions",
            ),
            Flag(
                "bias-correction",
                "remove most of the small-sample bias",
                switch=True,
                label="Correct the small-sample bias",
            ),
        ),
        (
            Method(
                "Chao's lower bound",
                f"{_LEAST}, and the lists are otherwise independent; the size is at least this.",
                {"model": "Mth"},
                (3, 12),
                lower_bound=True,
                citation=_CHAO,
            ),
            Method(
                "Chao's lower bound",
                f"{_LEAST}, and the lists are alike; the size is at least this.",
                {"model": "Mh"},
                (13, math.inf),
                lower_bound=True,
                citation=_CHAO,
            ),
            Method(
                "Equal catchability",
                "Every case is as easy to find as any other, on every occasion.",
                {"model": "M0"},
                frequencies=True,
            ),
            Method(
                "Chao's lower bound",
                f"{_LEAST}; the size is at least this.",
                {"model": "Mh"},
                lower_bound=True,
                citation=_CHAO,
                frequencies=True,
            ),
            *(
                Method(
                    f"{form.title()} heterogeneity",
                    f"Cases differ in how easily they are found, {how}.",
                    {"model": "Mh", "heterogeneity": form},
                    frequencies=True,
                )
                for form, how in (
                    ("poisson", "but none is very hard to find"),
                    ("darroch", "along a bell curve among those missed"),
                )
            ),
        ),
        title="Classical capture models",
        citation="Otis, Burnham, White and Anderson (1978), Wildlife Monographs 62",
        takes=("lists", "frequencies"),
    ),
    Estimator(
        "rasch",
        "rasch.api",
        "latent traits behind the lists",
        (
            Flag(
                "trait",
                "a trait and its lists; repeat for each (default: one trait behind all lists)",
                "NAME=A,B",
                named_columns("trait", "a=R1,R2"),
                keyword="traits",
                repeated=True,
                label="Traits and their lists",
            ),
            Flag(
                "weights",
                "a weight matrix: a row per list, a column per trait",
                "CSV",
                _weights_file,
                keyword="traits",
                label="Weight matrix",
                kind="file",
            ),
            Flag(
                "stratum",
                "the strata's covariate; may be repeated",
                "COL",
                list,
                repeated=True,
                label="Strata",
                kind="covariate",
            ),
            Flag(
                "invariance",
                "the strata share all terms (default), only the lists' own, or none",
                choices=("full", "measurement", "none"),
                label="What the strata share",
            ),
            Flag(
                "reference",
                "the reference stratum (default: the first)",
                "VALUE",
                label="Reference stratum",
            ),
            _SOLVER,
            _INFORMATION,
        ),
        (
            Method(
                "Rasch, one trait",
                "One bell-shaped trait makes some cases easier for every list to find, and the "
                "lists are otherwise independent.",
                lists=(3, 15),
            ),
        ),
        title="Rasch model",
        citation="Pelle, Hessen and van der Heijden (2015), doi:10.1002/sim.6741",
    ),
    Estimator(
        "latent_class",
        "latent.api",
        "latent classes, which --classes also selects",
        (
            Flag("classes", "the number of latent classes", "H", int, label="Number of classes"),
            Flag(
                "main",
                "main effects: per class and list (default), per class, or class plus list",
                choices=("free", "same", "rasch"),
                label="Main effects",
            ),
            Flag(
                "weights",
                "covariates of the class weights",
                "FORMULA",
                label="Covariates of the class",
                kind="formula",
            ),
            _CAPTURE,
            _VARYING,
            Flag(
                "capture-by",
                "what their effects vary by (default: none)",
                choices=_BY_LIST,
                label="Their effects vary by",
            ),
            Flag(
                "interactions",
                'dependent pairs of lists: "A:B + B:D"',
                "FORMULA",
                label="Dependent pairs of lists",
                kind="formula",
            ),
            Flag(
                "interactions-by",
                "what the interactions vary by (default: pair)",
                choices=("none", "class", "pair", "both"),
                label="The dependence varies by",
            ),
            Flag(
                "lag",
                "let each list depend on the earlier ones, in place of interactions",
                choices=("prev", "sum", "atleast"),
                label="Effect of earlier captures",
            ),
            Flag(
                "lag-by",
                "what the lag's effect varies by (default: none)",
                choices=_BY_LIST,
                label="That effect varies by",
            ),
            Flag(
                "conditional",
                "use the likelihood given being observed",
                switch=True,
                label="Use the conditional likelihood",
            ),
            Flag(
                "size",
                "hold the population size at N",
                "N",
                float,
                of_size=True,
                label="Fixed population size",
            ),
            Flag("method", "how to find the maximum", choices=_SOLVERS[:2], label="Fitting method"),
            Flag(
                "starts",
                "starting points (default: 20 per extra class)",
                "K",
                int,
                label="Starting points",
            ),
            Flag(
                "max-iter",
                "most steps from each start",
                "K",
                int,
                label="Most steps from each start",
            ),
        ),
        (
            Method(
                "Two latent classes",
                "There are two hidden kinds of case, and within each the lists are independent.",
                {"classes": 2},
                (4, 20),
            ),
        ),
        title="Latent classes",
        citation="Bartolucci and Forcina (2025), The R Journal 17(1), 47-66",
    ),
    Estimator(
        "sample_coverage",
        "coverage.api",
        "sample coverage",
        (
            Flag(
                "variant",
                "which of the three estimators (default: by the papers' rule)",
                choices=("independent", "high-coverage", "one-step"),
                label="Estimator",
            ),
        ),
        (
            Method(
                "Sample coverage",
                "The lists' overlap measures their dependence, and dependence among three or more "
                "at once is slight.",
                lists=(3, math.inf),
            ),
        ),
        title="Sample coverage",
        citation="Chao, Tsay, Lin, Shau and Chao (2001), Statistics in Medicine 20, 3123-3157",
    ),
    Estimator(
        "bayes_graphs",
        "bayes.graphs",
        "Bayesian averaging over decomposable graphs",
        (
            Flag(
                "delta",
                "the prior count of each cell (default: 2^-lists)",
                "D",
                float,
                label="Prior count of each cell",
            ),
            Flag(
                "min-size",
                "the least that the whole size can be",
                "N",
                float,
                of_size=True,
                label="Least possible size",
            ),
            Flag(
                "max-size",
                "the most that the whole size can be",
                "N",
                float,
                of_size=True,
                label="Greatest possible size",
            ),
            Flag(
                "prior-median",
                "the median of a log-normal prior on the size",
                "N",
                float,
                of_size=True,
                label="Prior median of the size",
            ),
            Flag(
                "prior-p90",
                "that prior's 90th percentile",
                "N",
                float,
                of_size=True,
                label="Prior 90th percentile of the size",
            ),
        ),
        (
            Method(
                "Bayesian graphs",
                "Some lists are independent given the others; every such pattern counts by how "
                "well it fits.",
                lists=(3, 6),
            ),
        ),
        plot="posterior",
        title="Bayesian graphs",
        citation="Madigan and York (1997), Biometrika 84, 19-31",
    ),
    Estimator(
        "bayes_classes",
        "bayes.classes",
        "Bayesian latent classes",
        (
            Flag("classes", "the most classes (default: 10)", "H", int, label="Most classes"),
            Flag(
                "alpha-shape",
                "the shape of the concentration's prior (default: 0.25)",
                "A",
                float,
                label="Shape of the concentration's prior",
            ),
            Flag(
                "alpha-rate",
                "its rate (default: 0.25)",
                "B",
                float,
                label="Rate of the concentration's prior",
            ),
            Flag(
                "precision",
                "the Monte Carlo error to reach, as a share (default: 0.01)",
                "E",
                float,
                label="Monte Carlo error to reach",
            ),
            Flag("chains", "how many chains", "K", int, label="Number of chains"),
            Flag(
                "max-steps",
                "the most steps of each chain",
                "K",
                int,
                label="Most steps of each chain",
            ),
        ),
        (
            Method(
                "Bayesian latent classes",
                "There are up to ten hidden kinds of case, and within each the lists are "
                "independent.",
                lists=(3, 40),
            ),
        ),
        plot="posterior",
        title="Bayesian latent classes",
        citation="Manrique-Vallier (2016), Biometrics 72, 1246-1254",
    ),
    Estimator(
        "huggins",
        "huggins",
        "chances of capture that depend on each case's covariates",
        (
            _CAPTURE,
            Flag(
                "no-time",
                "give every list the same chance of capture",
                keyword="time",
                switch=False,
                label="The lists are alike",
            ),
            Flag(
                "behaviour",
                "let a first capture change the later chances; the lists are in order of time",
                switch=True,
                label="A first capture changes the later ones",
            ),
            _VARYING,
            Flag(
                "information",
                "standard errors from the expected information (default), or the observed",
                choices=("expected", "observed"),
                label="Source of the standard errors",
            ),
        ),
        title="Huggins's model",
        citation="Huggins (1989), Biometrika 76, 133-140",
    ),
    Estimator(
        "one_list",
        "one_list.api",
        "one list that sees cases repeatedly, which --times also selects",
        (
            Flag(
                "times",
                "the column of how often each case was seen; or give --id, with a row per sighting",
                "COL",
                label="Times seen",
                kind="column",
            ),
            Flag(
                "rate",
                'covariates of the rate of being seen, such as "sex + age"',
                "FORMULA",
                label="Covariates of the rate",
                kind="formula",
            ),
            Flag(
                "family",
                "the distribution of the counts (default: poisson)",
                choices=FAMILIES,
                label="Family",
            ),
            Flag(
                "inflation",
                "allow for extra cases seen once: among those seen, or among all",
                choices=INFLATIONS,
                label="Extra ones",
            ),
            Flag(
                "exposure",
                "the column of each case's time at risk",
                "COL",
                label="Time at risk",
                kind="covariate",
            ),
            Flag(
                "stratum",
                "show sizes by this covariate; may be repeated",
                "COL",
                list,
                repeated=True,
                label="Show sizes by",
                kind="covariate",
            ),
        ),
        _FAMILY_METHODS,
        plot="fitted_counts",
        title="One list",
        citation="Van der Heijden and others (2003), Statistical Modelling 3, 305-322",
        takes=("one-list",),
    ),
    Estimator(
        "schnabel",
        "rounds.marking",
        "rounds of marking, from the totals of each",
        (
            *_MARKING,
            Flag(
                "no-correction",
                "leave out Chapman's correction",
                keyword="correction",
                switch=False,
                label="Leave out Chapman's correction",
            ),
        ),
        plot="fitted_counts",
        title="Schnabel",
        citation="Schnabel (1938), American Mathematical Monthly 45, 348-352",
        takes=("rounds", "lists"),
    ),
    Estimator(
        "schumacher_eschmeyer",
        "rounds.marking",
        "three rounds of marking or more, by regression",
        _MARKING,
        plot="fitted_counts",
        title="Schumacher and Eschmeyer",
        citation="Schumacher and Eschmeyer (1943), J. Tennessee Academy of Science 18, 228-249",
        takes=("rounds", "lists"),
    ),
    Estimator(
        "bailey",
        "rounds.marking",
        "one round of marking, and one that may count a case twice",
        _MARKING,
        plot="fitted_counts",
        title="Bailey",
        citation="Bailey (1951), Biometrika 38, 293-306",
        takes=("rounds", "lists"),
    ),
    Estimator(
        "removal",
        "rounds.removal",
        "rounds whose catch is not put back",
        (
            _CAUGHT,
            Flag(
                "method",
                "likelihood (default), conditional (Seber's formulas), or carle-strub",
                choices=REMOVAL_METHODS,
                label="Method",
            ),
        ),
        plot="fitted_counts",
        title="Removal",
        citation="Zippin (1956), Biometrics 12, 163-189",
        takes=("rounds", "lists"),
    ),
)
ESTIMATORS: Mapping[str, Estimator] = {row.name: row for row in _ROWS}


def find(name: str) -> Estimator:
    """An estimator's row.

    Parameters
    ----------
    name
        Its name, with hyphens or underscores.

    Returns
    -------
    Estimator

    Examples
    --------
    >>> pycrr.estimators.find("latent-class").function is pycrr.latent_class
    True
    """
    key = str(name).replace("-", "_")
    if key not in ESTIMATORS:
        near = difflib.get_close_matches(key[:100], list(ESTIMATORS), 1)
        hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(ESTIMATORS)}."
        raise ModelError(f"There is no estimator {name!r:.60}. {hint}")
    return ESTIMATORS[key]


def read_for(fit: "partial[Estimate]", data: Any, **reading: Any) -> "CaptureData":
    """The data as a function with these options takes them. One that is no row takes lists."""
    name = getattr(fit.func, "__name__", "")
    own = name in ESTIMATORS and ESTIMATORS[name].function is fit.func
    return find(name if own else "loglinear").read(data, fit.keywords, **reading)
