"""`pytest -p rule_coverage` fails if a rule of the port translates nothing in any passing test.

Each R name of each rule counts by itself. Rules for a package that R lacks are listed as not run.
"""

import pytest

from rref.bridge import shared_session
from rref.port import registry, translator
from rref.port.code import NoRule

# The R packages that the tests of a module of rules, or of adapters, need, where CI may lack them.
NEEDS = {
    "care1": ["CARE1"],
    "dga": ["dga", "chron"],
    "fsa": ["FSA"],
    "lccr": ["LCCR"],
    "lcmcr": ["LCMCR"],
    "one_list": ["singleRcapture"],
    "packages": ["Rcapture", "LCCR"],
    "rcapture": ["Rcapture"],
    "recapr": ["recapr"],
    "singlercapture": ["singleRcapture"],
    "sparsemse": ["SparseMSE"],
}
pending = set()  # what has run in this process since the last test's report
covered = set()


def _key(rule, name):
    module = rule.function.__module__.rpartition(".")[2]
    return f"{module}.{rule.function.__name__} for {name}"


def pytest_configure(config):
    registry.registry()
    apply = translator.Translator._apply

    def watched(self, rule, node, used):
        try:
            code = apply(self, rule, node, used)
        except NoRule:
            if rule.function.__annotations__.get("return", "") is None:  # it is there to refuse
                pending.add(_key(rule, node.head))
            raise
        if code is not None:
            pending.add(_key(rule, node.head))
        return code

    def noted(name, control):
        return lambda *args: (control(*args), pending.add(f"CONTROL for {name}"))[0]

    translator.Translator._apply = watched
    translator.CONTROL.update({name: noted(name, x) for name, x in translator.CONTROL.items()})


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if call.when == "call":
        report.rules = sorted(pending)  # a report is what a parallel worker sends back
        pending.clear()
    return report


def pytest_runtest_logreport(report):
    if report.passed:
        covered.update(getattr(report, "rules", ()))


def pytest_sessionfinish(session):
    if hasattr(session.config, "workerinput"):
        return
    rules = registry.registry().rules
    every = {_key(rule, name) for name in rules for rule in rules[name]}
    every |= {f"CONTROL for {name}" for name in translator.CONTROL}
    lacking = {module for module, needs in NEEDS.items() if shared_session().problem(*needs)}
    excused = {x for x in every - covered if x.partition(".")[0] in lacking}
    write = session.config.get_terminal_writer().line
    write(f"\n{len(every & covered)} of the port's {len(every)} rules ran in a test that passed.")
    if excused:
        write(f"Not run, since R lacks their packages: {len(excused)} in {sorted(lacking)}.")
    for untested in sorted(every - covered - excused):
        write(f"No test runs the rule {untested}")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
