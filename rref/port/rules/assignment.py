"""Assignment to variables and to their parts.

R copies a value before it changes a part. Python changes it in place, so a variable whose parts
the script assigns gets a copy of its own, and gives copies away.
"""

from dataclasses import replace

from rref.port.code import FACTS, Code, NoRule, literal, tidy
from rref.port.rules.control import place
from rref.port.rules.indexing import part_name, subscripts
from rref.port.rules.operators import number
from rref.port.scope import Scope, Variable
from rref.port.syntax import Kind, Node
from rref.port.translator import HOOKS, Call, Target, Translator, control

_SETTERS = {"names", "colnames", "rownames", "row.names", "dimnames", "dim", "levels", "diag"}


@control("<- = <<-")
def assignment(t: Translator, node: Node, target: Target) -> None:
    left, right = node.args
    into = Target("assign", replace(left, id=node.id, kind=node.kind), node.head == "<<-")
    if right.type == "function" and left.word and not into.outer:
        variable = Variable(t.names[left.word], Kind.of("function"), "scalar", function=right)
        t.scope.variables[left.word] = variable
        try:
            HOOKS.define(t, right, variable.source)
        except NoRule as error:
            variable.blocked = error
            if not t.scope.parent:
                raise
    elif right.head in ("<-", "=") and right.args[0].type == "call":
        inner = right
        while inner.args[1].head in ("<-", "="):
            inner = inner.args[1]
        value = t.code(inner.args[1]).value
        if value.constant is None:
            name = t.names["shared value"]
            t.emit(f"{name} = {value.text}")
            value = value.held(name, fresh=False)
        with Call(t, node).binding({"the value": value}):
            t.statement(_with_value(node, inner), target)
        return
    else:
        try:
            t.lines += t.capture(lambda: t.statement(right, into))[1]
        except NoRule as error:
            # What only a plot reads need not block the function or the loop around it.
            inner_code = t.scope.parent or t.scope.depth
            if not (inner_code and left.word and left.word not in t.scope.read) or into.outer:
                raise
            if any(x.head in ("<-", "=", "<<-", "cat", "print") for x in right.walk()):
                raise
            t.scope.variables[left.word] = Variable(t.names[left.word], blocked=error)
            t.found.unset.add(left.word)
            t.found.dropped.append(right)
            return
    if target.to in ("assign", "return"):
        whole = replace(left, type="name") if left.word else left
        t.deliver(t.code(replace(whole, kind=right.kind)), target)


def _with_value(node: Node, last: Node) -> Node:
    """``a[1] <- b[2] <- x`` as a block of assignments of one value."""
    value, steps = Node("name", "the value", kind=last.args[1].kind), []
    while True:
        steps.append(replace(node, args=(node.args[0], value)))
        if node is last:
            return replace(node, value="{", args=tuple(reversed(steps)))
        node = node.args[1]


def assign(t: Translator, left: Node, code: Code, outer: bool) -> None:
    word = left.root
    scope = _home(t, word) if outer else t.scope
    if left.word:
        return _whole(t, scope, word, code)
    if not word:
        raise NoRule("There is no rule for an assignment to this.")
    if word not in scope.variables:
        found = t.variable(word)
        if not found:
            code_of = t.code(Node("name", word, line=left.line, kind=left.args[0].kind))
            _whole(t, scope, word, code_of)
        elif not outer:
            t.borrow(word, found)
    return _part(t, scope, left, code, outer)


HOOKS.assign = assign


def _home(t: Translator, word: str) -> Scope:
    """The scope that ``<<-`` changes."""
    scopes = t.scope.chain()
    home = next((x for x in scopes[1:] if word in x.local), scopes[-1])
    if home is not t.scope:
        if word in t.scope.local:
            raise NoRule(f"The function has its own {word}, and also assigns an outer one.")
        t.scope.outer[t.names[word]] = "nonlocal" if home.parent else "global"
    return home


def _whole(t: Translator, scope: Scope, word: str, code: Code) -> None:
    code, old, floats = code.value, scope.variables.get(word), False
    kind = code.kind
    if code.scalar and kind.named and code.node and _needs_name(scope, word):
        code = Call(t, code.node).instead("named_value()", code.node)
    if word in scope.changed and not code.scalar:
        floats = (kind.number or (kind.logical and code.real)) and code.form == "vector"
        code = _as_floats(code) if floats else _own_copy(scope, word, code)
    source = old.source if old and word in scope.borrowed else t.names[word]
    if tidy(text := t.kept(code).text) != source:
        t.emit(f"{source} = {text}")
    new = Variable(source, kind, code.form, floats=floats)
    sometimes = old if old and not old.blocked and (scope.depth or scope is not t.scope) else None
    for key in FACTS if word not in scope.changed else ():
        setattr(new, key, getattr(code, key) and (not sometimes or getattr(sometimes, key)))
    if sometimes:
        new.form = new.form if new.form == sometimes.form else "either"
        new.floats &= sometimes.floats
        new.kind = Kind.union([sometimes.kind, kind]) if sometimes.kind and kind else Kind()
    scope.variables[word] = new


def _needs_name(scope: Scope, word: str) -> bool:
    return any(x.head == "names" and x.args and x.args[0].word == word for x in scope.nodes())


def _as_floats(code: Code) -> Code:
    if code.real and code.fresh:
        return code
    if code.elements:
        return code.but(f"np.array({code.elements}, dtype=float)", fresh=True)
    text = f"{code}.astype(float)" if code.array or code.series else f"base.floats({code.text})"
    return code.but(text, fresh=True)


def _own_copy(scope: Scope, word: str, code: Code) -> Code:
    """A value that can be changed in place. An empty list that will have names is a dict."""
    if code.kind.list and code.constant == []:
        sets = (x for x in scope.nodes() if x.head in ("<-", "=", "<<-") and x.args[0].root == word)
        return code.but("{}") if any(x.kind.named for x in sets) else code
    if code.fresh:
        return code
    whole = code.kind.frame or code.kind.list
    return code.but(f"{code}.copy()" if whole else f"base.copy({code.text})", fresh=True)


def _part(t: Translator, scope: Scope, left: Node, code: Code, outer: bool) -> None:
    """Assign to ``f(x, ...)``: in place if that is plain, or else as ``x <- changed(x)``."""
    holder, after = left.args[0], left.kind
    if holder.type == "character":
        holder = replace(holder, type="name", kind=Kind())
    whole = t.code(holder)
    value = t.kept(code)
    if holder.word and not t.careful and _in_place(t, scope, left, whole, value):
        return
    args = left.args[1:]
    if left.head in ("$", "[["):
        keys = [literal(args[0].word)] if left.head == "$" else [t.code(x).one.text for x in args]
        function = "base.assign" if len(keys) > 1 else "base.assign_element"
        text = f"{function}({whole.value.text}, {', '.join(keys)}, value={value.passed.text})"
    elif left.head == "[":
        keys = [t.code(x).subscript for x in args] or ["..."]
        flag = ", frame=False" * (whole.kind.matrix and not whole.kind.bare)
        flag += ", frame=True" * (whole.kind.frame and whole.kind.ever("rownames"))
        text = f"base.assign({whole.value.text}, {', '.join(keys)}, value={value.value.text}{flag})"
    elif left.head in _SETTERS and not args:
        setter = "rownames" if left.head == "row.names" else left.head
        text = f"base.set_{setter}({whole.value.text}, {value.listed})"
    else:
        raise NoRule(f"There is no rule for an assignment to {left.head}().")
    changed = Code(text, after, "vector" if after else "either")
    if not holder.word:
        return _part(t, scope, replace(holder, kind=Kind(), id=0), changed, outer)
    t.emit(f"{whole.text} = {text}")
    old = scope.variables.get(holder.word) or Variable(whole.text)
    floats = old.floats and after.number
    scope.variables[holder.word] = Variable(old.source, after, "vector", False, floats)
    return None


def _in_place(t: Translator, scope: Scope, left: Node, whole: Code, value: Code) -> bool:
    """Emit the assignment, if Python's own does as R's."""
    before, variable = whole.kind, scope.variables.get(left.root)
    if left.head in ("names", "colnames") and before.frame and value.kind.text:
        if exact := value.array and value.kind.sizes == {dim[1] for dim in before.dims}:
            t.emit(f"{whole}.columns = {value.listed}")
        return exact
    if left.head in ("$", "[[") and len(left.args) == 2 and (key := part_name(t, left)):
        done = _by_name(t, left, whole, key, value, variable)
        if done and variable and not scope.depth:
            variable.kind = left.kind
        return done
    if left.head == "[[" and before.list:
        return _by_place(t, left, whole, value)
    floats = variable is not None and variable.floats
    return floats and left.head in ("[", "[[") and _among_floats(t, left, whole, value)


def _may_remove(value: Code) -> bool:
    return "NULL" in value.kind.modes or not value.kind


def _by_name(
    t: Translator, left: Node, whole: Code, key: str, value: Code, variable: Variable | None
) -> bool:
    before = whole.kind
    fits = value.scalar or (value.kind.vector and value.kind.sizes == before.sizes)
    if before.frame and value.kind.only("NULL") and key in map(literal, before.names):
        t.emit(f"del {whole}[{key}]")
    elif _may_remove(value):
        return False
    elif before.frame and fits and 0 not in before.sizes:
        same = value.frame == whole.text or value.scalar or value.array
        bare = value.value.text if value.frame else f"base.flat({value.text})"
        t.emit(f"{whole}[{key}] = {value.text if same else bare}")
    elif before.list and left.kind.named and _is_dict(before, variable):
        t.emit(f"{whole}[{key}] = {value.passed.text}")
    else:
        return False
    return True


def _by_place(t: Translator, left: Node, whole: Code, value: Code) -> bool:
    if not left.kind.bare or _may_remove(value):
        return False
    if left.id not in t.facts.grew:
        t.emit(f"{whole}[{place(t, t.code(left.args[1]))}] = {value.passed.text}")
    elif left.args[1].source() == f"length({left.root}) + 1":
        t.emit(f"{whole}.append({value.passed.text})")
    else:
        return False
    return True


def _among_floats(t: Translator, left: Node, whole: Code, value: Code) -> bool:
    after, args = left.kind, left.args[1:]
    numbers = after.number and value.kind.only("double", "integer", "logical")
    if not numbers or left.id in t.facts.grew:
        return False
    value = value if value.sure else number(value)
    whole = whole.but(kind=after, form="vector")
    found = subscripts(t, whole, args) if whole.array else None
    if found is None or (not value.scalar and (found[1] != 1 or not value.kind.vector)):
        return False
    if not value.scalar and found[2] is not None and found[2] != value.kind.sizes:
        return False
    t.emit(f"{whole}[{found[0]}] = {value.text if value.scalar else value.vec.text}")
    return True


def _is_dict(kind: Kind, variable: Variable | None) -> bool:
    """A list with names, or one that began empty and so began as a dict."""
    return variable is not None and all(x.get("named") or not x["size"] for x in kind.seen)
