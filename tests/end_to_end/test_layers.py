"""Inside the package, imports point down only, also those within functions."""

import ast
import graphlib
from pathlib import Path

import drt_abm

PACKAGE = Path(drt_abm.__file__).parent
# A part may import from those after it. `docs/contributing.md` says what each is for.
FROM_THE_TOP = (
    *("__main__", "cli", "api"),
    *("viz", "planner", "live", "plots", "reports", "gym", "experiments", "baselines"),
    *("model", "explain", "collecting", "space", "agents", "mesa_compat", "results", "dispatch", "fleet"),
    *("importers", "town", "transit"),
    *("scenario", "tables", "roads", "settings", "engine", "toml_files", "files", "progress", "errors"),
)


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


MODULES = {name_of(path): path for path in PACKAGE.rglob("*.py")}


def nodes_that_run(node):
    """All but those under `if TYPE_CHECKING`, where an agent may name the type of its model."""
    if not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from nodes_that_run(child)


def imports_of(path):
    """The package's modules that a file imports. A public name counts as the module that it comes from."""
    for node in nodes_that_run(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: a relative import"
            for alias in node.names if node.module in MODULES else ():
                if node.module == "drt_abm" and alias.name in dir(drt_abm):
                    yield getattr(drt_abm, alias.name).__module__
                else:
                    inner = f"{node.module}.{alias.name}"
                    yield inner if inner in MODULES else node.module


# The package's own file stands apart: it loads the public names on first use.
IMPORTS = {name: set(imports_of(path)) - {"drt_abm"} for name, path in MODULES.items() if name != "drt_abm"}
# The one exception is `Results.save`, which imports the store and the report when a user calls it.
IMPORTS["drt_abm.results.results"] -= {"drt_abm.results.store", "drt_abm.reports.run.report"}


def depth(module):
    part = module.split(".")[1]
    assert part in FROM_THE_TOP, f"Give {part} its place in FROM_THE_TOP."
    return FROM_THE_TOP.index(part)


def test_no_import_points_up():
    upward = [
        (name, other) for name, others in IMPORTS.items() for other in others if depth(other) < depth(name)
    ]
    assert upward == []


def test_no_modules_import_each_other_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(IMPORTS)


def test_no_module_imports_a_private_name_of_another():
    private = [
        (name, alias.name)
        for name, path in MODULES.items()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module in MODULES
        for alias in node.names
        if alias.name.startswith("_") and not alias.name.startswith("__")
    ]
    assert private == []
