"""`glm` and `lm`, and what is done with a fit."""

from collections.abc import Iterator, Sequence
from functools import partial

from pycrr.compat import stats
from rref.port.code import Code, NoRule, literal
from rref.port.registry import adapter, noise, rule
from rref.port.rules.columns import mapping
from rref.port.syntax import Node
from rref.port.translator import Call

adapter(stats, "chisq.test binom.test poisson.test", watch="unchanged", gives="vector")
adapter(stats, "fisher.test", watch="unchanged", gives="vector", loose=True)
of_fit = partial(rule, on="glm lm")
# Lines that hold digits but no figure: the call, the key to the stars, and the names of models.
noise(r"^Call:\s+(glm|lm)\(.*(\n {2,}.*)*$")
noise(r"^Signif\. codes:.*$")
noise(r"^data:  .*$")
noise(r'^attr\(,"(assign|conf.level)"\)\n.*$')
noise(r"^ +Min +1Q +Median +3Q +Max *$")
noise(r"^Model( \d+)?:\s.*~.*(\n {4}.*)*$")
noise(r"\(Dispersion parameter for (poisson|binomial) family taken to be 1\)")

_FAMILIES = ("poisson", "quasipoisson", "binomial", "quasibinomial", "gaussian")
_PARTS = {"coef": "coefficients", "coefficients": "coefficients", "fitted": "fitted.values"}
_PARTS |= {"fitted.values": "fitted.values", "deviance": "deviance", "df.residual": "df.residual"}
_PARTS |= {"formula": "formula", "weights": "prior.weights"}
_R_STOPS = 1e-8
_INDEXING = ("$", "[", "[[")


def _variables(node: Node) -> Iterator[Node]:
    """The names in a formula, and its parts such as ``d$n``, which R takes whole."""
    if node.type == "name" or node.head in _INDEXING:
        yield node
    else:
        for part in node.args:
            yield from _variables(part)


def _outside(call: Call, formulas: Sequence[Node], columns: Sequence[str]) -> dict[str, str]:
    """The formulas' variables that are the script's own and not columns, as source by name."""
    found = {}
    for formula in formulas:
        written = [part for part in formula.walk() if part.head == "~"]
        nodes = [node for part in written for node in _variables(part)]
        nodes += [Node("name", word, line=call.node.line) for word in formula.kind.names]
        for node in nodes:
            if node.head and not call.knows(node.root):
                raise NoRule(f"There is no rule for {node.source()} in a formula.", node)
            if node.head or (node.word not in (".", *columns) and call.knows(node.word)):
                found[node.word or node.source()] = call.code(node).text
    return found


def _family(call: Call, node: Node | None) -> tuple[str, list[str]]:
    if node is None:
        return "'gaussian'", []
    if node.head in _FAMILIES:
        return literal(node.head), [f"link={literal(x.word)}" for x in node.args]
    if node.word in _FAMILIES and not call.knows(node.word):
        return literal(node.word), []
    if not (code := call.code(node)).kind.text or code.constant not in (None, *_FAMILIES):
        raise NoRule(f"pycrr has the families {', '.join(_FAMILIES)}.", node)
    return code.one.text, []


def _by_row(call: Call, node: Node, data: Code | None) -> str:
    """Weights, an offset or a subset: as R's text if it uses only columns, or else its values."""
    parts = list(_variables(node))
    columns = data.kind.names if data else ()
    if parts and all(part.word in columns for part in parts):
        return literal(node.word or node.source())
    if data and any(part.word in columns for part in parts):
        return call.within(data, node).text
    return call.code(node).text


def _control(call: Call, nodes: Sequence[Node]) -> list[str]:
    given = {"epsilon": literal(_R_STOPS)}
    for node in nodes:
        for part in node.args if node.label == "control" and node.head else [node]:
            if part.label in ("epsilon", "maxit"):
                given[part.label] = call.code(part).one.text
            elif part.label not in ("trace", "model", "x", "y") and part.word != "na.omit":
                raise NoRule(f"The rule for {call.name} has no argument {part.label}.", part)
    return [f"{name}={text}" for name, text in given.items()]


def _fit(call: Call, formula: Node, data: Node | None, rest: Sequence[Node]) -> list[str]:
    """The formula, the data, and the arguments that `glm` and `lm` share."""
    table = call.code(data) if data else None
    if table is None and formula.head != "~" and not formula.kind.names:
        raise NoRule("Without data, a formula must be a formula and not text.", formula)
    outside = _outside(call, [formula], table.kind.names if table else ())
    source = mapping(outside)
    if table:
        source = f"{source[:-1]}, **{table}}}" if outside else table.text
    words = [call.code(formula).one.text, source]
    for node in rest:
        value = call.code(node).text if node.label == "contrasts" else _by_row(call, node, table)
        words.append(f"{node.label}={value}")
    return words


def _shared(**nodes: Node | None) -> list[Node]:
    return [node.labelled(name) for name, node in nodes.items() if node]


@rule("glm", quoted="*", watch="unchanged", gives="vector", estimate=True)
def glm(
    call: Call,
    formula: Node,
    family: Node | None = None,
    data: Node | None = None,
    weights: Node | None = None,
    subset: Node | None = None,
    *dots: Node,
    offset: Node | None = None,
    contrasts: Node | None = None,
) -> str:
    rest = _shared(weights=weights, subset=subset, offset=offset, contrasts=contrasts)
    (text, *words), (kind, link) = _fit(call, formula, data, rest), _family(call, family)
    return f"stats.glm({', '.join([text, kind, *words, *link, *_control(call, dots)])})"


@rule("lm", quoted="*", watch="unchanged", gives="vector")
def lm(
    call: Call,
    formula: Node,
    data: Node | None = None,
    subset: Node | None = None,
    weights: Node | None = None,
    *,
    offset: Node | None = None,
    contrasts: Node | None = None,
) -> str:
    rest = _shared(weights=weights, subset=subset, offset=offset, contrasts=contrasts)
    return f"stats.lm({', '.join(_fit(call, formula, data, rest))})"


def _reaching(call: Call, fit: Code, formulas: Sequence[Node | None]) -> str:
    """The fit, with any variables of the script's that the formulas add to it."""
    if not (outside := _outside(call, [node for node in formulas if node], ())):
        return fit.text
    return f"stats.with_variables({fit.text}, {mapping(outside)})"


def _words(*given: Code | None, **named: Code | None) -> list[str]:
    words = [code.passed.text for code in given if code]
    return words + [f"{name}={code.passed.listed}" for name, code in named.items() if code]


@rule("update", quoted="formula dots", watch="unchanged")
def update(call: Call, object: Code, formula: Node | None = None, *dots: Node) -> str:
    words = [call.code(formula).one.text] if formula else []
    if object.kind.only("formula"):
        return f"stats.update({', '.join([object.text, *words])})"
    for node in dots:
        if node.label == "family":
            kind, link = _family(call, node)
            words += [f"family={kind}", *link]
        elif node.label == "data":
            words.append(f"data={call.code(node).text}")
        elif node.label in ("weights", "offset", "subset"):
            own = any(call.knows(part.root) for part in _variables(node))
            words.append(f"{node.label}={call.code(node).text if own else literal(node.source())}")
        else:
            raise NoRule(f"The rule for update cannot change {node.label}.", node)
    return f"stats.update({', '.join([_reaching(call, object, [formula]), *words])})"


@rule("step stepAIC", watch="unchanged", gives="vector", estimate=True)
def step(
    call: Call,
    object: Code,
    scope: Code | None = None,
    *,
    direction: Code | None = None,
    trace: Code | None = None,
    steps: Code | None = None,
    k: Code | None = None,
) -> str:
    words = _words(scope, direction=direction, trace=trace, steps=steps, k=k)
    return (
        f"stats.step({', '.join([_reaching(call, object, [scope.node] if scope else []), *words])})"
    )


@rule("drop1 add1", watch="unchanged", gives="vector")
def one_term(
    call: Call,
    object: Code,
    scope: Code | None = None,
    *,
    test: Code | None = None,
    k: Code | None = None,
) -> str:
    fit = _reaching(call, object, [scope.node] if scope else [])
    return f"stats.{call.name}({', '.join([fit, *_words(scope, test=test, k=k)])})"


@rule("anova", watch="unchanged", gives="vector")
def anova(call: Call, *dots: Code, test: Code | None = None) -> str:
    words = _words(*dots, test=test)
    # From 4.4 on, R tests by default.
    if test is None and (column := call.kind.names[-1:]) in (("Pr(>Chi)",), ("Pr(>F)",)):
        words.append(f"test={'F' if 'F' in column[0] else 'Chisq'!r}")
    return f"stats.anova({', '.join(words)})"


@rule(" ".join(_PARTS), fresh=False)
def part(call: Call, object: Code) -> str | None:
    if object.kind and not object.kind.is_a("glm", "lm", "summary.glm", "summary.lm"):
        return None
    if call.name.startswith("fitted"):  # the fit may be Rcapture's
        return f"stats.fitted({object.text})"
    return f"{object}.{_PARTS[call.name].replace('.', '_')}"


@of_fit("summary", gives="vector")
def summary(call: Call, object: Code) -> str:
    return f"{object}.summary()"


@rule("vcov logLik nobs hatvalues extractAIC")
def figure(call: Call, object: Code) -> str:
    return f"stats.{call.name}({object.text})"


@rule("model.matrix", quoted="*", watch="unchanged", gives="vector")
def design(call: Call, object: Node, data: Node | None = None) -> str:
    if object.kind.is_a("lm"):
        return f"stats.model_matrix({call.code(object).text})"
    return f"stats.model_matrix({', '.join(_fit(call, object, data, []))})"


@rule("AIC BIC", watch="deparsed")
def criterion(call: Call, *dots: Code, k: Code | None = None) -> str:
    words = _words(*dots, k=k)
    if len(dots) > 1:
        words.append(f"names={[x.node.source() for x in dots if x.node]}")
    return f"stats.{call.name}({', '.join(words)})"


@rule("residuals resid rstandard", gives="vector")
def residuals(call: Call, object: Code, type: Code | None = None) -> str:
    name = "rstandard" if call.name == "rstandard" else "residuals"
    return f"stats.{name}({', '.join(_words(object, type))})"


@rule("predict predict.glm predict.lm", gives="vector")
def predict(
    call: Call,
    object: Code,
    newdata: Code | None = None,
    type: Code | None = None,
    se_fit: Code | None = None,
    *,
    interval: Code | None = None,
    level: Code | None = None,
) -> str | None:
    if object.kind and not object.kind.is_a("glm", "lm"):
        return None
    words = _words(newdata, type=type, se_fit=se_fit, interval=interval, level=level)
    return f"{object}.predict({', '.join(words)})"


@of_fit("confint confint.default", chatty=True)
def confint(call: Call, object: Code, parm: Code | None = None, level: Code | None = None) -> str:
    if parm and parm.kind.number:
        parm = parm.but(
            f"{object}.coefficients.index[np.int64({parm.vec.text}) - 1]", form="scalar"
        )
    words = [object.text, *([parm.listed] if parm else []), *_words(level=level)]
    return (
        f"stats.{call.name.replace('.', '_')}({', '.join(words)})" + ".iloc[0]" * call.kind.vector
    )
