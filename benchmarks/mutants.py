"""The share of small planted faults that the tests catch. Run ``python -m benchmarks.mutants``.

It needs ``pip install cosmic-ray pytest-cov``, and a system with fork. Cosmic Ray's operators plant
one fault at a time in a copy of the project, at places drawn at random. Each faces the quick tests
of these packages that reach its line, the fastest first, for up to a tenth of all the tests' time.
"""

import argparse
import ast
import compileall
import difflib
import multiprocessing
import os
import random
import re
import resource
import shutil
import subprocess
import sys
import tempfile
from ast import FunctionDef
from collections import defaultdict
from collections.abc import Iterator
from importlib import import_module
from importlib.util import cache_from_source
from itertools import accumulate
from pathlib import Path
from xml.etree import ElementTree

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names
from coverage import CoverageData

ROOT = Path(__file__).parent.parent
PACKAGES = ("study", "intervals", "models/search", "models/coverage")
# Slips that a person could make. The others, such as + for <<, mostly crash, and would flatter.
OPERATORS = re.compile(
    r"_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|Pow_Mul|BitAnd_BitOr|BitOr_BitAnd|Lt_Gt|Gt_Lt|LtE_GtE"
    r"|GtE_LtE|Eq_NotEq|NotEq_Eq|Delete_Not|Delete_USub|Delete_Invert)$"
    r"|NumberReplacer|TrueWith|FalseWith|AndWithOr|OrWithAnd"
)
LIBRARIES = (
    *("pandas", "scipy.optimize", "scipy.stats", "statsmodels.api", "matplotlib.pyplot"),
    *("hypothesis", "joblib", "playwright.sync_api"),
)
TIME_SHARE = 0.1
MOST_SECONDS, MOST_BYTES = 60, 4 << 30  # for one mutant, which may loop or grow without end


def mutations() -> Iterator[tuple[Path, int, str, int]]:
    """Each file, line, operator and occurrence, outside annotations and decorators."""
    operators = {name: get_operator(name)() for name in operator_names() if OPERATORS.search(name)}
    for path in sorted(p for name in PACKAGES for p in Path("pycrr", name).rglob("*.py")):
        source = path.read_text("utf-8")
        idle, nodes = list(_declarations(source)), list(ast_nodes(get_ast(source)))
        for name, operator in sorted(operators.items()):
            places = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, place in enumerate(places):
                if not any(start <= place <= end for start, end in idle):
                    yield path, place[0], name, occurrence


def _declarations(source: str) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
    for node in ast.walk(ast.parse(source)):
        hints = [getattr(node, name, None) for name in ("annotation", "returns")]
        for x in filter(None, [*hints, *getattr(node, "decorator_list", ())]):
            yield (x.lineno, x.col_offset), (x.end_lineno, x.end_col_offset)


class Tests:
    """Which tests reach which line, and how long each takes."""

    def __init__(self) -> None:
        flags = ["-q", "--cov=pycrr", "--cov-context=test", "--cov-report=", "--junitxml=times.xml"]
        folders = [f"tests/{name}" for name in PACKAGES]
        subprocess.run([sys.executable, "-m", "pytest", *flags, *folders], check=True)
        self._coverage, self._seconds = CoverageData(), defaultdict(dict)
        self._coverage.read()
        for case in ElementTree.parse("times.xml").iter("testcase"):
            file = f"{case.get('classname').replace('.', '/')}.py"
            self._seconds[file][f"{file}::{case.get('name')}"] = float(case.get("time"))

    def reaching(self, path: Path, line: int) -> list[str]:
        """A fixture serves its whole file, and a constant may serve any line of its module."""
        lines = self._coverage.contexts_by_lineno(str(path.resolve()))
        functions = (
            x for x in ast.walk(ast.parse(path.read_bytes())) if isinstance(x, FunctionDef)
        )
        inside = any(x.body[0].lineno <= line <= x.end_lineno for x in functions)
        contexts = set(lines.get(line, [""]) if inside else [""])
        found = {}
        for context in set().union(*lines.values()) if "" in contexts else contexts:
            test, _, phase = context.rpartition("|")
            own = self._seconds[test.partition("::")[0]]
            found |= {name: own[name] for name in own if phase == "setup" or name == test}
        tests = sorted(found, key=found.get)
        budget = TIME_SHARE * sum(sum(file.values()) for file in self._seconds.values())
        spent = accumulate(map(found.get, tests), initial=0)
        return [test for test, before in zip(tests, spent, strict=False) if before < budget]


def caught(path: Path, mutant: str, tests: list[str]) -> bool:
    original = path.read_text("utf-8")
    Path(cache_from_source(path)).unlink(missing_ok=True)
    path.write_text(mutant, "utf-8")
    process = multiprocessing.get_context("fork").Process(target=_run, args=(tests,))
    process.start()
    process.join()
    path.write_text(original, "utf-8")
    return process.exitcode != 0


def _run(tests: list[str]) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS,) * 2)
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES,) * 2)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    files = sorted({test.partition("::")[0] for test in tests})
    flags = ["-x", "--tb=no", "--assert=plain", "-p", "no:rref"]
    sys.exit(pytest.main([*flags, *files], [_Only(tests)]) if tests else 0)


class _Only:
    """A plugin that runs these tests in this order. Naming each one to pytest is far slower."""

    def __init__(self, tests: list[str]) -> None:
        self._tests = tests

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self._tests]


def main(count: int, seed: int, only: list[int] | None) -> None:
    for name in LIBRARIES:
        import_module(name)  # once, and not in every fork
    tests, results = Tests(), []
    drawn = random.Random(seed).sample(list(mutations()), count)
    for number, (path, line, name, occurrence) in enumerate(drawn):
        if only and number not in only:
            continue
        source = path.read_text("utf-8")
        mutant = mutate_code(source, get_operator(name)(), occurrence)
        results.append(caught(path, mutant, tests.reaching(path, line)))
        print(f"{number} {path}:{line} {'caught' if results[-1] else 'SURVIVED'}", flush=True)
        if not results[-1]:
            change = difflib.unified_diff(source.splitlines(), mutant.splitlines(), n=0)
            print("\n".join(list(change)[3:]), flush=True)
    print(f"Caught {sum(results)} of {len(results)}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=150)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, nargs="+", help="try only these mutants again")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".*"))
        os.chdir(folder)
        compileall.compile_dir(folder, quiet=2)
        sys.dont_write_bytecode = True
        sys.path.insert(0, folder)
        os.environ["PYTHONPATH"] = os.pathsep.join([folder, os.environ.get("PYTHONPATH", "")])
        main(args.count, args.seed, args.only)
