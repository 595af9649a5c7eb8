"""Each public function names its arguments and has an example, and every example runs."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import pytest

import hensnb as hn
from hensnb.methods import METHODS, function_of

NO_ARGUMENTS_OF_YOURS = {"errors", "plots", "HensnbError", "HensnbWarning", "Targets"}
PUBLIC = [
    *(getattr(hn, name) for name in hn.__all__ if name not in NO_ARGUMENTS_OF_YOURS),
    *(getattr(hn.plots, name) for name in hn.plots.__all__),
    *map(function_of, METHODS),
]
EXAMPLES = [
    example
    for module in pkgutil.walk_packages(hn.__path__, "hensnb.")
    if module.name != "hensnb.__main__"
    for example in doctest.DocTestFinder().find(import_module(module.name), extraglobs={"hn": hn})
    if example.examples
]


@pytest.mark.parametrize("function", PUBLIC, ids=lambda function: function.__name__)
def test_a_public_function_names_each_argument_and_has_an_example(function):
    text = inspect.getdoc(function)
    named = ", ".join(re.findall(r"(?m)^(\w[\w, ]*)\n    \S", text)).split(", ")
    assert set(inspect.signature(function).parameters) <= set(named)
    assert ">>> " in text


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_example_runs_as_printed(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert doctest.DocTestRunner().run(example).failed == 0
