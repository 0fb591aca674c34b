"""Imports run one way, also inside functions and behind TYPE_CHECKING. Dependencies keep their own parts."""

import ast
import importlib
import re
from contextlib import suppress
from graphlib import TopologicalSorter
from pathlib import Path
from types import FunctionType

import panel.custom
import pytest

from amea import InputError

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("amea", "dashboards")
    for path in (ROOT / package).rglob("*.py")
}


def imported(path, but_in=()):
    """The modules that a file imports anywhere, but in the functions of these names."""
    names, tree = set(), ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and node.name in but_in:
            node.body = []
    for node in ast.walk(tree):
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


LAYERS = """
    _moved errors progress model kernels data bath trust results nrg solvers sketches plots measurement io
    jobs curves spectroscopy gallery cli __main__
""".split()  # noqa: SIM905
DISPLAYS = {"plot", "to_xarray", "__repr__", "_repr_html_"}
"""A result's methods that show it. They alone may reach up, and only to `amea.plots`."""


def test_packages_import_one_way():
    def layer(module):
        return LAYERS.index(module.split(".")[1])

    inner = [module for module in FILES if module.startswith("amea.")]
    upwards = [
        (module, name)
        for module in inner
        for name in IMPORTS[module]
        if name.startswith("amea.") and layer(name) > layer(module)
        if name in imported(FILES[module], DISPLAYS) or not within(name, ["amea.plots"])
    ]
    assert upwards == []
    assert " < ".join(LAYERS[1:-1]) in " ".join((ROOT / "docs/architecture.md").read_text("utf-8").split())


def test_the_physics_imports_neither_page_nor_workers_nor_cache():
    outer = ("dashboards", "amea.jobs", "amea.cli", "amea.gallery", "amea.__main__")
    forbidden = (*outer, "panel", "bokeh", "diskcache", "dask", "distributed")
    doors = ("amea", "amea.curves.sweep", "amea.spectroscopy")  # They start workers when `parallel` asks.
    physics = [module for module in FILES if module not in doors and not within(module, outer)]
    assert "amea.solvers.transport" in physics
    assert [(module, name) for module in physics for name in IMPORTS[module] if within(name, forbidden)] == []


def test_the_state_knows_nothing_of_what_draws_it():
    state = [module for module in FILES if within(module, ["dashboards.state"])]
    ours = {name for module in state for name in IMPORTS[module] if within(name, ["dashboards", "panel"])}
    assert ours and ours <= set(state)


OURS = ("amea", "dashboards")
PRIVATE = re.compile(r"_[a-zA-Z]\w*(?<!_)")
HOOKS = {"_handle_msg"}  # Panel's is empty, and is there to be overridden: it receives `model.send_msg`.


def overridden_private_methods(cls, ours=OURS):
    """Those that `cls` or a mixin of ours puts in the place of a dependency's."""
    own = [base for base in cls.__mro__ if within(base.__module__, ours)]
    methods = {
        name
        for base in cls.__mro__
        if base not in own
        for name, value in vars(base).items()
        if isinstance(value, FunctionType | classmethod | staticmethod | property)
    }
    names = {name for base in own for name in vars(base) if PRIVATE.fullmatch(name)}
    return sorted(names & methods - HOOKS)


def test_no_private_method_of_a_dependency_is_overridden():
    """Its arguments may change in any release, and the override then breaks what worked."""
    for module in FILES.keys() - {"amea.__main__"}:
        with suppress(ImportError, InputError):  # an extra that is not installed
            importlib.import_module(module)
    classes, pending = set(), [object]
    while pending:
        classes |= (new := set(type.__subclasses__(pending.pop())) - classes)
        pending += new
    ours = [cls for cls in classes if within(str(cls.__module__), OURS)]
    assert {"PlotCard", "Locator"} <= {cls.__name__ for cls in ours}
    assert {cls: names for cls in ours if (names := overridden_private_methods(cls))} == {}

    class Card(panel.custom.JSComponent):
        def _update_model(self): ...
        def _of_its_own(self): ...

    assert overridden_private_methods(Card, [__name__]) == ["_update_model"]


def replaced_private_names(source):
    """Assignments such as `panel.Row._update = …`, and their `setattr` form."""
    nodes = list(ast.walk(ast.parse(source)))
    foreign = {
        (alias.asname or alias.name).partition(".")[0]
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
        if not within(getattr(node, "module", alias.name), OURS)
    }
    stored = [ast.unparse(n) for n in nodes if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store)]
    calls = [n.args for n in nodes if isinstance(n, ast.Call) and ast.unparse(n.func) == "setattr"]
    stored += [f"{ast.unparse(owner)}.{getattr(name, 'value', '')}" for owner, name, _ in calls]
    return [
        name for name in stored if name.split(".")[0] in foreign and PRIVATE.fullmatch(name.split(".")[-1])
    ]


def test_no_private_name_of_a_dependency_is_replaced():
    assert [name for path in FILES.values() for name in replaced_private_names(path.read_text("utf-8"))] == []
    patch = "import panel as pn; pn.Row._a = 1; setattr(pn.Row, '_b', 1); pn.config.c = self._d = 1"
    assert replaced_private_names(patch) == ["pn.Row._a", "pn.Row._b"]


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py")))
def test_a_benchmark_still_finds_what_it_imports(name):
    if name == "heom":
        pytest.importorskip("qutip")
    assert importlib.import_module(f"benchmarks.{name}").__doc__
