"""Functions of numbers, summaries, distributions and random draws."""

from pycrr.compat import base
from rref.port.code import Code, NoRule, literal
from rref.port.registry import Formals, adapter, imports, match, rule
from rref.port.rules.operators import aligned, number
from rref.port.syntax import Node
from rref.port.translator import Call, widest

imports("special", "from scipy import special")
imports("st", "import scipy.stats as st")

_PLAIN = "exp sqrt abs floor trunc sign log2 log10 log1p expm1 sin cos tan sinh cosh tanh"
_UNARY = {name: f"np.{name}" for name in _PLAIN.split()} | {
    "ceiling": "np.ceil",
    "asin": "np.arcsin",
    "acos": "np.arccos",
    "atan": "np.arctan",
    "is.finite": "np.isfinite",
    "is.infinite": "np.isinf",
    "is.nan": "np.isnan",
    "gamma": "special.gamma",
    "lgamma": "special.gammaln",
    "digamma": "special.digamma",
}
_OTHER = {
    "factorial": "special.gamma({} + 1)",
    "lfactorial": "special.gammaln({} + 1)",
    "trigamma": "special.polygamma(1, {})",
    "choose": "special.binom({}, {})",
    "lchoose": "base.lchoose({}, {})",
    "beta": "special.beta({}, {})",
    "lbeta": "special.betaln({}, {})",
    "atan2": "np.arctan2({}, {})",
}
_DISTRIBUTIONS = (
    "norm lnorm logis unif exp gamma beta chisq t f weibull binom pois geom nbinom hyper"
)


def elementwise(call: Call, pattern: str, *codes: Code, keeps: bool = True) -> Code:
    """A NumPy function of several values. `keeps` says that it keeps a Series a Series."""
    codes = tuple(map(number, codes))
    vectors = [x for x in codes if not x.scalar]
    if len(vectors) < 2 and keeps and not any(x.kind.only("NULL") for x in codes):
        frame = vectors[0].frame if vectors else ""
        return Code(pattern.format(*codes), call.kind, widest(codes), frame, real=True)
    alike = (
        aligned(call, vectors[0], x) and x.kind.dims == vectors[0].kind.dims for x in vectors[1:]
    )
    if not call.kind.ever("named") and all(alike):
        return call.result(pattern.format(*(x.value for x in codes)), widest(codes))
    if not vectors:
        return call.result(pattern.format(*codes), "scalar")
    words = [call.local(f"x{i}") for i in range(1, len(vectors) + 1)]
    inner = iter(words)
    body = pattern.format(*(x if x.scalar else next(inner) for x in codes))
    given = ", ".join(x.value.text for x in vectors)
    return call.result(
        f"base.elementwise(lambda {', '.join(words)}: {body}, {given})", widest(codes)
    )


@rule(" ".join(_UNARY), watch="direct")
def unary(call: Call, x: Code) -> Code:
    if call.name == "is.nan" and not x.kind.na:  # R tells NaN from NA, and NumPy cannot
        x = x.but(f"base.known({x.text})")
    code = elementwise(call, _UNARY[call.name] + "({})", x)
    if call.name.startswith("is."):
        return code.but(real=False, complete=True)
    keeps_type = call.name in ("abs", "sign", "floor", "ceiling", "trunc")
    return code.but(kind=call.kind or x.kind, real=x.real or not keeps_type)


@rule(" ".join(_OTHER))
def other(call: Call, *dots: Code) -> Code | None:
    pattern = _OTHER[call.name]
    fits = len(dots) == pattern.count("{}") and [x.label for x in dots] != ["k", "n"]
    return elementwise(call, pattern, *dots, keeps=call.name != "trigamma") if fits else None


@rule("log", watch="direct")
def log(call: Call, x: Code, base: Code | None = None) -> Code:
    if base is None:
        return elementwise(call, "np.log({})", x)
    return elementwise(call, "np.log({}) / np.log({})", x, base)


@rule("plogis qlogis")
def logistic(call: Call, x: Code) -> Code:
    return elementwise(call, f"special.{'expit' if call.name == 'plogis' else 'logit'}({{}})", x)


adapter(base, "dhyper phyper", gives="same")


_GENERAL = " ".join(x + stem for stem in _DISTRIBUTIONS.split() for x in "dpq")


@rule(_GENERAL.replace("dhyper ", ""), quoted="*")
def distribution(call: Call, *dots: Node) -> Code:
    first = {"d": "x", "p": "q", "q": "p"}[call.name[0]]
    means = ["mu"] * (call.name[1:] == "nbinom")
    others = ["ncp"] * (call.name[1:] in ("chisq", "t", "f", "beta"))
    switches = ["log"] if first == "x" else ["lower_tail", "log_p"]
    formal = [first, *base.distribution_parameters(call.name), *means, *others, *switches]
    given = match(call.name, dots, Formals(formal, needed=[first]))[0]
    if "ncp" in given:
        raise NoRule(f"The rule for {call.name} has no argument ncp.")
    codes = {key.removesuffix("_p"): call.code(node).value for key, node in given.items()}
    x = codes.pop(first)
    if call.name[1:] == "norm" and not codes and x.scalar:
        method = {"x": "pdf", "q": "cdf", "p": "ppf"}[first]
        return call.result(f"st.norm.{method}({number(x).text})", "scalar", real=True)
    words = [literal(call.name), x.text, *(f"{key}={code.text}" for key, code in codes.items())]
    text = f"base.distribution({', '.join(words)})"
    return call.result(text, widest([x, *codes.values()]), real=True)


@rule("round", watch="direct")
def rounded(call: Call, x: Code, digits: Code | None = None) -> Code | None:
    if x.kind.number and (digits is None or digits.constant == 0):
        return elementwise(call, "np.round({})", x).but(real=x.real)
    if x.scalar and x.kind.number and digits and digits.scalar:
        return call.result(f"base.round({x.text}, {digits.text})", "scalar")
    return None


@rule("sum mean min max median var sd", watch="direct")
def summary(call: Call, *dots: Code, na_rm: Code | None = None) -> Code | None:
    name = call.name
    if any(x.label for x in dots[1:]) or not dots:
        return None
    if name in ("min", "max") and len(dots) > 1 and not na_rm:
        scalars = all(x.scalar and x.kind.number for x in dots)
        return (
            call.result(f"np.{name}([{', '.join(x.text for x in dots)}])", "scalar")
            if scalars
            else None
        )
    x, skips = dots[0], na_rm.constant if na_rm else False
    plain = x.kind.number or (x.sure and name in ("sum", "mean"))
    if len(dots) > 1 or skips is None or not plain or 0 in x.kind.sizes or x.form != "vector":
        return None
    # R's least of no numbers is Inf, and its variance of a matrix is a matrix.
    if name in ("min", "max") or (name in ("var", "sd") and x.kind.rank):
        return None
    method, more = {"sd": "std"}.get(name, name), ["ddof=1"] * (name in ("var", "sd"))
    if x.series:
        text = f"{x}.{method}({'' if skips or x.kind.logical else 'skipna=False'})"
    elif not x.array:
        return None
    elif skips or name == "median":
        text = f"np.{'nan' * skips}{method}({', '.join([x.text, *more])})"
    else:
        text = f"{x}.{method}({', '.join(more)})"
    counts = name == "sum" and (x.sure or x.whole)
    return call.result(text, "scalar", whole=counts, real=name != "sum" or x.real)


@rule("any all", watch="direct")
def quantifier(call: Call, x: Code) -> Code | None:
    sure = x.sure and (x.array or x.series)
    return call.result(f"{x}.{call.name}()", "scalar", complete=True) if sure else None


@rule("rowSums colSums rowMeans colMeans", gives="vector")
def margins(call: Call, x: Code) -> str | None:
    if not (x.array and x.kind.matrix):
        return None
    return f"{x}.{call.name[3:-1].lower()}(axis={int(call.name.startswith('row'))})"


@rule("cumsum", gives="vector")
def running(call: Call, x: Code) -> str | None:
    return f"np.cumsum({x.text})" if x.array and x.kind.rank == 0 else None


@rule("summary", gives="vector")
def describe(call: Call, object: Code) -> str | None:
    plain = object.kind.frame or (object.kind.atomic and not object.kind.is_a("table"))
    return f"base.summary({object.text})" if plain else None


@rule("Re", quoted="z", gives="vector", real=True)
def real_roots(call: Call, z: Node) -> str | None:
    """R gives a polynomial's roots in the order that its search finds them, which NumPy's lacks."""
    unordered = call.translator.scope.only_in(call.node, "max", "min", "range", "sort", "sum")
    if z.head != "polyroot" or not unordered:
        return None
    return f"np.array(sorted(np.roots({call.code(z.args[0]).vec}[::-1]), key=abs)).real"


@rule("set.seed", effect=True)
def set_seed(call: Call, seed: Code) -> str:
    return f"base.set_seed({seed.text})"


adapter(base, "sum prod mean median sd weighted.mean IQR mad", gives="scalar", real=True)
adapter(base, "min max any all", gives="scalar")
adapter(base, "var cov cor density")
adapter(base, "p.adjust", gives="same")
adapter(base, "range quantile rowSums colSums rowMeans colMeans scale", gives="vector")
adapter(base, "cumsum cumprod cummax cummin", gives="vector")
adapter(base, "round signif pmin pmax", gives="same")
_DRAWS = "sample sample.int runif rnorm rlnorm rlogis rexp rbinom rmultinom rmultinomial rpois"
adapter(base, _DRAWS, gives="vector")
adapter(base, "rgamma rbeta rchisq rt rgeom rnbinom rhyper rdirichlet", gives="vector", random=True)
