"""Imports run one way. Those inside functions and behind TYPE_CHECKING count too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("amea", "dashboards")
    for path in (ROOT / package).rglob("*.py")
}


def imported(path):
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            names |= {name if name in FILES else node.module for name in inner}
    return names


IMPORTS = {module: imported(path) - {module} for module, path in FILES.items()}


def within(module, packages):
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def test_there_is_no_import_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # A CycleError names the circle.
    assert (
        order.index("amea.model.junction")
        < order.index("amea.solvers.solve")
        < order.index("dashboards.page")
    )


def test_the_physics_imports_neither_page_nor_workers_nor_cache():
    outer = ("dashboards", "amea.jobs", "amea.cli", "amea.gallery", "amea.__main__")
    forbidden = (*outer, "panel", "bokeh", "diskcache", "dask", "distributed")
    doors = (
        "amea",
        "amea.curves.sweep",
        "amea.measurement.spectroscopy",
    )  # These start workers when `parallel` asks for them.
    physics = [module for module in FILES if module not in doors and not within(module, outer)]
    assert "amea.solvers.transport" in physics
    assert [(module, name) for module in physics for name in IMPORTS[module] if within(name, forbidden)] == []


def test_the_state_knows_nothing_of_what_draws_it():
    state = [module for module in FILES if within(module, ["dashboards.state"])]
    ours = {name for module in state for name in IMPORTS[module] if within(name, ["dashboards", "panel"])}
    assert ours and ours <= set(state)
