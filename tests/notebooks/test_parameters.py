"""Plain papermill passes every value of ``-p`` that is not a number as text."""

import sys
from types import ModuleType

import pytest

from hensnb import notebooks
from hensnb.errors import InputError


def injected(**values):
    declared = 'sizes = [5, 4]  # the items\ncosts = {}\nname = "a"'
    cell = "# Parameters\n" + "".join(f"{key} = {value!r}\n" for key, value in values.items())
    return {"In": ["", declared, cell], "sizes": [5, 4], "costs": {}, "name": "a", **values}


def test_text_for_a_list_or_a_dict_is_read_and_other_text_stays():
    namespace = injected(sizes="[7,5,4,4]", costs="{fixed: 10}", name="[b]")
    notebooks.check_parameters(namespace)
    assert [namespace[key] for key in ("sizes", "costs", "name")] == [
        [7, 5, 4, 4],
        {"fixed": 10},
        "[b]",
    ]


@pytest.mark.parametrize("text", ["7,5", "[7,5", "{a: 1}"])
def test_text_that_is_not_a_list_is_refused_with_an_example(text):
    with pytest.raises(InputError, match=r'Give a list, as in -p sizes "\[a, b\]"'):
        notebooks.check_parameters(injected(sizes=text))


def test_a_unopy_that_cvxpy_cannot_use_is_no_nonlinear_solver(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "unopy", ModuleType("unopy"))
    assert not notebooks.has_nonlinear_solver()
    assert "It needs the package unopy" in capsys.readouterr().out
