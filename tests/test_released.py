"""What users wrote against an earlier release, or stored with it, keeps working."""

import inspect
import pickle
import pkgutil

import pytest

import hensnb as hn
from tests.support import SAMPLES

#: Each line is a released name and, if it is a function or a class, its parameters in order.
RELEASED = [line.split() for line in (SAMPLES / "names-75c9415.txt").read_text().splitlines()]


@pytest.mark.parametrize("line", RELEASED, ids=lambda line: line[0])
def test_a_released_name_is_still_there_with_its_parameters(line):
    name, *released = line
    item = pkgutil.resolve_name(name)
    if released:
        now = inspect.signature(item).parameters
        by_position = [word for word in released if not word.startswith("*")]
        assert list(now)[: len(by_position)] == by_position
        words = {word.lstrip("*") for word in released}
        assert words <= set(now)
        assert all(p.default is not p.empty for word, p in now.items() if word not in words)


def test_a_solution_pickled_by_that_release_loads_whole():
    targets, solution = pickle.loads((SAMPLES / "solution-75c9415.pickle").read_bytes())
    assert isinstance(solution, hn.Solution) and isinstance(targets, hn.Targets)
    assert (targets.hot_utility, targets.cold_utility, targets.cost) == (120, 80, 440)
    assert (solution.matches, solution.optimal) == (3, True)
    assert solution.to_frame().heat.tolist() == pytest.approx([120, 80, 120])
    assert hn.solve(solution.instance.problem.replace(dt_min=20)).matches == 3


def test_the_notebooks_old_imports_work_as_they_were_written():
    from hensnb.clock import Clock
    from hensnb.network import Network

    from hensnb import notebooks

    network = Network.of(hn.Instance([2, 3], [2, 3]), [(0, 0)])
    assert not network.feasible
    network.add((1, 1))
    assert network.feasible and Clock().left > 0 and notebooks.find("01").stem == "01_tour"
