"""What import-linter does not hold: no cycles, and no two classes of one name."""

import ast
import graphlib
from collections import defaultdict
from pathlib import Path

import grimp

import pycrr

ROOT = Path(pycrr.__file__).parent


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("pycrr", "rref", exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports) > 200


def test_a_name_means_one_class():
    homes = defaultdict(list)
    for path in ROOT.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(path.relative_to(ROOT).as_posix())
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_the_manual_names_everything_in_the_toolkit():
    page = (ROOT.parent / "docs/reference/architecture.md").read_text("utf-8")
    assert [name for name in pycrr.toolkit.__all__ if f"`{name}`" not in page] == []
    assert all(getattr(pycrr.toolkit, name) is not None for name in pycrr.toolkit.__all__)
