"""The fields of the forms. An estimator's own come from its row in the table of estimators."""

from collections.abc import Sequence

from pycrr.app import commands
from pycrr.app.workspace import Study
from pycrr.estimators import Estimator, Option

KINDS = {
    "lists": "Overlapping lists",
    "one-list": "One list that sees cases repeatedly",
    "rounds": "Totals by round",
    "frequencies": "Numbers of captures, from several occasions",
}
CHOICES = {
    ("blank", "absent"): "The case is not on that list",
    ("blank", "not-running"): "The list was not running",
    ("decimal", "."): "Point: 1.5",
    ("decimal", ","): "Comma: 1,5",
    ("level", "0.8"): "80%",
    ("level", "0.9"): "90%",
    ("level", "0.99"): "99%",
}


def _field(
    name: str,
    label: str,
    help: str = "",
    kind: str = "text",
    choices: Sequence[str] = (),
    default: str | None = None,
    repeated: bool = False,
) -> Option:
    kind = "choice" if choices else kind
    return Option(name, name.replace("-", "_"), label, help, kind, (*choices,), default, repeated)


_CODES = "with commas between them"
_OF_LISTS = (
    _field("yes", "Codes for on a list", f"any beside 1, yes and x, {_CODES}"),
    _field("no", "Codes for not on a list", f"any beside 0 and no, {_CODES}"),
    _field("blank", "A blank in a list means", choices=("absent", "not-running")),
    _field(
        "suppressed",
        "Read counts such as <5 as",
        "a number, or low, high, least-overlap or most-overlap",
    ),
    _field("keep-totals", "Keep rows that look like totals of other rows", kind="switch"),
)
_OF_FILES = (
    _field("missing", "Codes for unknown", f"such as 999, {_CODES}"),
    _field("decimal", "Decimal mark", choices=(".", ",")),
    _field("sheet", "Sheet", "of a workbook, by name or number"),
    _field("encoding", "Text encoding", "if letters look wrong; such as cp1250"),
)
_COPIES = _field("copies", "Each file or sheet is one imputed copy", kind="switch")
OCCASIONS = _field("occasions", "Number of occasions", "inf if time is continuous", "number")
LEVEL = _field("level", "Level of the intervals", choices=("0.8", "0.9", "0.99"), default="95%")
GROUPS = _field(
    "by", "Groups", "a column whose groups are estimated apart", "covariate", repeated=True
)
_BOOTSTRAP = (
    _field("replicates", "Bootstrap replicates", "for the bootstrap interval only", "integer"),
    _field("seed", "Random seed", "for whatever is random", "integer"),
)
_RATE = "as 3%, or as 12/400 from a checked sample"
ERRORS = (
    _field("missed-links", "Missed links", _RATE),
    _field("false-links", "False links", _RATE),
    _field("erroneous", "Erroneous records", "as police=10%", repeated=True),
)
PLAN = (
    _field("size", "Likely size of the population", "in digits alone, such as 2000", "integer"),
    _field(
        "coverage",
        "Share that each list will find",
        "such as 20%, 30%, 15%, or clinic=20%, police=30%",
    ),
    _field(
        "odds-ratio",
        "Dependence between the lists",
        "an odds ratio for every pair, or A:B=2 for one; 1 is none",
        default="1",
    ),
    _field(
        "heterogeneity", "Differences between people", "0.5 is mild, 1 marked", "number", (), "0"
    ),
    _field("precision", "Error to stay within", "such as 10%, to find the coverage that it needs"),
    _field("model", "Model to fit", "by default, one for that dependence", "formula"),
)
LABELS = {
    option.name: option.label
    for option in (*_OF_LISTS, *_OF_FILES, _COPIES, OCCASIONS, LEVEL, GROUPS, *_BOOTSTRAP, *ERRORS)
} | {"interval": "Kind of interval", "where": "Filter", "merge": "Merge lists"}

# A role's name is the flag that gives it, so that a column's role is part of the command.
_SHARED_ROLES = {
    "count": "Count of cases",
    "id": "Case id",
    "covariates": "Covariate",
    "imputation": "Imputed copy",
    "unused": "Not used",
}
_ROLES_OF_READING = {
    "list": "lists",
    "history": "lists",
    "captures": "lists",
    "covariate": "covariates",
    "copy": "imputation",
}


def roles(kind: str) -> dict[str, str]:
    """What a column can be in this kind of data."""
    own = {name: option.label for name, option in commands.column_options(kind).items()}
    if kind == "lists":
        own = {"lists": "List", "source": "Names the lists"}
    elif kind == "frequencies":
        own = {"lists": "Number of captures"}
    lacking = ("count", "id") if kind == "rounds" else ()
    return own | {name: label for name, label in _SHARED_ROLES.items() if name not in lacking}


def role_of(study: Study, column: str, read_as: str) -> str:
    """A column's role, from the name that `Reading` has for it."""
    for name in (*commands.column_options(study.kind), "imputation"):
        if study.flags.get(name) == (column,):
            return name
    return _ROLES_OF_READING.get(read_as, read_as)


def of_reading(study: Study) -> list[Option]:
    if not study.files:
        return []
    if study.kind == "lists":
        return [*_OF_LISTS, *_OF_FILES, _COPIES]
    return [OCCASIONS] * (study.kind == "frequencies") + [*_OF_FILES]


def of_method(study: Study, row: Estimator, intervals: Sequence[str]) -> dict[str, list[Option]]:
    """The fields of a method's page, under their headings."""
    own = [x for x in row.options if x.kind != "column" and x.name != OCCASIONS.name]
    interval = _field("interval", LABELS["interval"], choices=intervals)
    groups = {"Model": own, "Groups and interval": [GROUPS, interval, LEVEL, *_BOOTSTRAP]}
    groups["Errors in the lists"] = [*ERRORS] * (study.kind == row.takes[0] == "lists")
    return {heading: options for heading, options in groups.items() if options}
