"""The examples in the docstrings run, and every public function has one."""

import doctest
import importlib
import inspect
import re

import pytest

import amea
from tests.test_structure import FILES, ROOT

WITH_EXAMPLES = [module for module, path in FILES.items() if ">>> " in path.read_text("utf-8")]
IN_THE_MANUAL = re.findall(r"^\| `(amea[\w.]+)\(", (ROOT / "docs" / "library.md").read_text("utf-8"), re.M)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


@pytest.mark.parametrize("path", sorted({*IN_THE_MANUAL, *(f"amea.{name}" for name in amea.__all__)}))
def test_a_public_name_is_documented_and_a_function_names_each_argument_and_has_an_example(path):
    module, _, name = path.rpartition(".")
    public = getattr(importlib.import_module(module), name)
    assert public.__doc__
    if inspect.isfunction(public):
        arguments = inspect.signature(public).parameters
        assert [each for each in arguments if not re.search(rf"\b{each}\b", public.__doc__)] == []
        assert ">>> " in public.__doc__
