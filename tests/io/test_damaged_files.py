"""No entry of a stored file is taken on trust."""

import copy
import json
import math

import pytest

import hensnb as hn
from hensnb.app.document import SavedWork
from hensnb.errors import HensnbError
from hensnb.io import design_file, solution_file
from hensnb.studies.store import Store
from tests.support import SAMPLES


def places(value, path=()):
    """Yield the path of each entry. Of a list, the first item stands for all."""
    if isinstance(value, dict):
        items = [(key, own) for key, own in value.items() if key != "origin"]
    else:
        items = list(enumerate(value[:1])) if isinstance(value, list) else []
    for key, own in items:
        yield (*path, key)
        yield from places(own, (*path, key))


def damaged(document, skip=()):
    """Yield copies of a document, each with one entry of a kind that it cannot have."""
    for *path, last in places(document):
        if [*path, last][0] in skip and path:
            continue
        other = holder = copy.deepcopy(document)
        for key in path:
            holder = holder[key]
        holder[last] = 7 if isinstance(holder[last], str) else "x"
        yield (*path, last), other


def accepted(document, load, skip=()):
    load(document)
    found = []
    for path, other in damaged(document, skip):
        try:
            load(other)
        except HensnbError:
            continue
        found.append(path)
    return found


def sample(name):
    return json.loads((SAMPLES / name).read_text("utf-8"))


@pytest.mark.filterwarnings("ignore::hensnb.errors.HensnbWarning")
@pytest.mark.parametrize("name", ["design-v1.json", "design-v2.json", "retrofit-v2.json"])
def test_a_design(name):
    assert accepted(sample(name), lambda own: design_file.from_document(own, name)) == []


def test_a_solution(plant):
    solution = hn.solve(plant, "ss")
    document = json.loads(json.dumps(solution_file.to_document(solution)))
    assert not accepted(
        document, lambda own: solution_file.from_document(own, solution.instance, "")
    )


@pytest.mark.parametrize("name", ["work-v1.json", "work-v2.json"])
def test_saved_work(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HENSNB_SAVED_WORK", str(tmp_path))

    def load(document):
        (tmp_path / f"work-{'0' * 16}.json").write_text(json.dumps(document))
        SavedWork().read("0" * 16)

    # The designs and the kept cases are checked when they are opened.
    assert accepted(sample(name), load, skip=("design", "kept", "retrofits")) == []


@pytest.mark.parametrize("key", ["seed", "cores", "status", "origin", "solution"])
def test_a_damaged_run_is_repeated(key, tmp_path):
    record = json.loads(next((SAMPLES / "store-v1").glob("*.json")).read_text("utf-8"))
    (tmp_path / "run.json").write_text(json.dumps(record | {key: [None]}))
    with pytest.warns(hn.errors.HensnbWarning, match="damaged"):
        assert Store(tmp_path).get("run") is None


@pytest.mark.parametrize(
    ("name", "words"), [("edited-status", "'optimal'.*stopped"), ("null-note", r"null.*notes\[0\]")]
)
def test_the_error_names_the_entry(name, words):
    with pytest.raises(
        HensnbError, match=rf"{name}\.json is damaged.*{words}.*Save the design again"
    ):
        hn.load_design(SAMPLES / "faults" / f"{name}.json")


@pytest.mark.parametrize("value", [math.nan, math.inf, True, None])
@pytest.mark.parametrize("key", ["seconds", "moves", "hot_utility"])
def test_a_number_must_be_a_finite_number(key, value):
    with pytest.raises(HensnbError, match=f"a.json is damaged.*{key}"):
        design_file.from_document(sample("design-v2.json") | {key: value}, "a.json")


def test_a_mistyped_key_of_the_plant_is_not_passed_over():
    document = sample("design-v2.json")
    document["problem"]["utilities"][0]["present_laod"] = 5
    with pytest.raises(HensnbError, match="a.json is damaged.*present_laod"):
        design_file.from_document(document, "a.json")
