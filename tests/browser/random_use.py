"""Random clicks and keys in Chromium, with the focus left wherever the last action put it."""

import random
import re

import pytest
from playwright.sync_api import expect

import hensnb as hn
from hensnb.core.display import balanced
from tests.app.servers import serving
from tests.browser.user import User

STEPS = 8
#: Every box of the case, and the text of each result that is not greyed.
ON_SCREEN = """page => ({
    boxes: [...page.querySelectorAll('.hensnb-grid input, input[aria-label="Plant"]')]
        .filter((box) => box.value).map((box) => [box.ariaLabel, box.value]),
    results: [...page.querySelectorAll(".hensnb-result:not(.hensnb-stale), .hensnb-kept")]
        .map((part) => part.textContent),
})"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with serving(["hensnb", "app"], tmp_path_factory.mktemp("app")) as server:
        yield server


def settled(user):
    expect(user.status).to_contain_text(re.compile(r"Done\."))
    expect(user.explorer.locator(".hensnb-top")).to_contain_text("Saved")
    return user.explorer.evaluate(ON_SCREEN)


def type_something(user, rng):
    user.step("Plant")
    label, texts = rng.choice(
        [("Streams, row 1, CP", "9 11 12"), ("Streams, row 2, Target", "120 125"), ("Plant", "A B")]
    )
    user.type(
        label,
        rng.choice([text for text in texts.split() if text != user.cell(label).input_value()]),
    )


def change_the_unit(user, _):
    user.step("Plant")
    is_small = user.cell("Streams, unit, CP").input_value() == "kW/K"
    user.type("Streams, unit, CP", "MW/K" if is_small else "kW/K")


def set_a_load(user, rng):
    user.step("Network")
    user.cell("Exchanger").select_option(index=1)
    user.type("Load", str(rng.randrange(300, 500)))


def open_a_new_plant(user, _):
    user.step("Plant")
    user.click("New plant")
    expect(user.cell("Plant")).to_have_value("new plant")


def check_the_targets(user, shown):
    streams = [
        hn.Stream(name, float(supply), float(target), float(cp))
        for name, _, supply, target, cp in user.rows("Streams")
    ]
    unit = user.cell("Streams, unit, CP").input_value().partition("/")[0]
    heating = hn.targets(hn.Problem(streams, 10)).hot_utility
    assert f"Least heating{balanced(heating, unit)}" in shown["results"][0]


@pytest.mark.parametrize("seed", range(2))
def test_undo_and_a_reload_give_what_was_on_screen(seed, context, server, tmp_path):
    rng = random.Random(seed)
    user = User(context, tmp_path).visit(server.url)
    open_a_new_plant(user, rng)
    shown = settled(user)
    for step in range(STEPS):
        before = shown
        rng.choice([type_something, change_the_unit, set_a_load, open_a_new_plant])(user, rng)
        shown = settled(user)
        check_the_targets(user, shown)
        chance = rng.random()
        if chance < 0.5:
            user.page.keyboard.press("Control+z")
            assert settled(user) == before
            user.page.keyboard.press("Control+y")
            assert settled(user) == shown
        elif chance < 0.7:
            user.click("Keep this case")
            shown = settled(user)
        if step == STEPS - 1:
            user.page.reload()
            assert settled(user) == shown
