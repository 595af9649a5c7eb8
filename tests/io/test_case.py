"""The explorer's tables, and the workbook from which a case is restored."""

import io
import warnings
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hensnb as hn
from hensnb.errors import InputError, LimitError
from hensnb.io.case import Case, Rule, from_page, to_page
from hensnb.io.case_file import case_in, case_workbook
from hensnb.io.tables.workbook import workbook_sheets
from hensnb.synthesis.limits import DesignLimits
from tests.support import SAMPLES


@pytest.fixture(scope="module")
def dairy():
    return Case.of(hn.read(SAMPLES / "dairy.csv"))


def restored(content):
    return case_in(workbook_sheets(content, "case.xlsx"))


def test_the_tables_show_what_was_typed(dairy):
    assert dairy.streams.rows[1][:6] == ("Raw milk", "cold", "4", "72", "21.5", "")
    assert dairy.streams.rows[6][:6] == ("Evaporator vapour", "hot", "52", "52", "", "780")
    assert (dairy.utilities.unit("cost"), dairy.utilities.rows[1][4]) == ("€/MWh", "48")
    by_duty = hn.read([["Name", "Ts", "Tt", "Duty (MW)"], ["A", 170, 60, 0.33]], 10)
    assert Case.of(by_duty).streams.rows[1][4:6] == ("", "0.33")


def test_every_sample_keeps_its_targets_in_the_tables():
    checked = 0
    for path in [*SAMPLES.glob("typed/*"), *SAMPLES.glob("small/*"), *SAMPLES.glob("workbooks/*")]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                problem = hn.read(path, 10, convention="physical")
            except InputError:
                continue
            again = Case.of(problem).problem()
            before, after = hn.targets(problem), hn.targets(again)
        assert [m.name for m in again.members] == [m.name for m in problem.members], path
        assert (*after.loads, after.cost) == pytest.approx((*before.loads, before.cost)), path
        assert (again.forbidden, again.heat_unit) == (problem.forbidden, problem.heat_unit), path
        checked += 1
    assert checked > 30


@pytest.mark.parametrize(
    ("form", "row", "column", "text", "message"),
    [
        ("streams", 2, 4, "8O", "row 2, column 'CP'.*typo for 80"),
        ("streams", 2, 4, "1,500", "could be.*decimal point"),
        ("streams", 2, 5, "5", "Correct one of the two cells"),
        ("streams", 2, 6, "thick", "row 2, column 'Film coefficient'"),
        ("streams", 1, 8, "60", "row 1, column 'Max T'.*cannot keep"),
        ("streams", 1, 11, "maybe", "row 1, column 'Soft'.*as yes or no.$"),
        ("streams", 1, 1, "hot", "marked hot but goes from 4 to 72"),
        ("streams", 0, 4, "furlongs", "unit is in the row under the header"),
        ("utilities", 1, 6, "-3", "row 1, column 'Emission factor'.*negative"),
    ],
)
def test_a_bad_cell_is_named_and_stays_in_the_table(dairy, form, row, column, text, message):
    case = dairy.with_form(getattr(dairy, form).put(row, column, [[text]]))
    with pytest.raises(InputError, match=message) as caught:
        case.problem()
    assert not caught.value.question.choices
    assert getattr(restored(case_workbook(case, {}, None))[0], form).rows[row][column] == text


def test_a_table_over_the_limit_is_refused(dairy):
    document = to_page(dairy)
    document["streams"] += [["A", "hot", "90", "40", "1"]] * 11_000
    with pytest.raises(LimitError, match="10,500"):
        from_page(document)


def test_a_rule_rests_while_its_stream_is_gone(dairy):
    case = replace(dairy, rules=(*dairy.rules, Rule("forbidden", "Cow water", "Raw milk")))
    without = case.with_form(case.streams.put(1, 0, [["Milk in"]])).problem()
    assert not without.forbidden and "is not in use" in without.notes[-1]


names = st.text("=+-@'\"<>&$;,# aZé热09", min_size=1, max_size=8).map(str.strip).filter(bool)


@settings(max_examples=20)
@given(name=names, cell=names | st.sampled_from(["007", "1e3", "1.50", "-0", "12.5"]))
def test_any_text_comes_back_from_the_workbook_as_it_was(dairy, name, cell):
    case = dairy.with_form(dairy.streams.put(1, 0, [[name, "cold", cell]]))
    case = replace(case, name=name, moves=7, splits=False, costs={**case.costs, "fixed": cell})
    case = replace(case, rules=(*case.rules, Rule("required", "Cow water", name)))
    content = case_workbook(case, {}, None)
    again = restored(content)[0]
    assert (again.streams, again.rules, again.name) == (case.streams, case.rules, name)
    assert again.fingerprint() == case.fingerprint()
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert all(c.data_type != "f" for tab in book for cells in tab for c in cells)


def edited(sheet, cell, value, sample="case-v1.xlsx"):
    book = openpyxl.load_workbook(SAMPLES / sample)
    book[sheet][cell] = value
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def test_the_sample_of_version_1_opens_whole():
    case, saved, doubt = restored((SAMPLES / "case-v1.xlsx").read_bytes())
    assert (case.name, case.dt_min, case.splits, case.moves, doubt) == ("dairy", 5, True, 4000, "")
    assert case.cost_data() == hn.Costs(8000, 500, 0.75, u=1, interest=0.08, years=10, hours=8000)
    assert saved["format"] == "hensnb-design"
    problem = hn.read(SAMPLES / "case-v1.xlsx")
    assert problem.forbidden == (("Boiler flue gas", "Raw milk"),)
    assert problem.streams == hn.read(SAMPLES / "dairy.csv").streams


def test_the_sample_of_version_2_opens_whole():
    case, saved, doubt = restored((SAMPLES / "case-v2.xlsx").read_bytes())
    assert [stream.limits for stream in case.problem().streams] == [
        {"min_temperature": 25, "soft": True},
        {"max_temperature": 90, "max_branches": 2},
    ]
    assert case.design_limits() == DesignLimits(overshoot=True, min_load=20, min_share=0.1)
    assert case.cost_data() == hn.Costs(
        8000, 500, 0.75, u=0.1, split=3000, min_correction=0.85, max_shell_area=150
    )
    assert (saved["count"], doubt) == (1, "")
    assert restored(case_workbook(case, {}, None))[0] == case


def test_each_new_input_gives_another_fingerprint(dairy):
    cases = [dairy, replace(dairy, overshoot=True), replace(dairy, shells=True)]
    cases += [replace(dairy, limits={key: "1"}) for key in ("min_load", "min_share")]
    for key in ("split", "min_correction", "max_shell_area"):
        cases.append(replace(dairy, costs={**dairy.costs, key: "1"}))
    cases += [dairy.with_form(dairy.streams.put(1, at, [["1"]])) for at in range(8, 12)]
    assert len({case.fingerprint() for case in cases}) == 12


def test_a_limit_out_of_range_names_its_box(dairy):
    with pytest.raises(InputError, match="“Least share”: 60 is out of range.*up to 50"):
        replace(dairy, limits={"min_share": "60%"}).design_limits()
    case = replace(dairy, costs={"min_correction": "1"})
    assert not case.cost_data().shells
    with pytest.raises(InputError, match="“Least F”: 1 is out of range"):
        replace(case, shells=True).cost_data()


def says(case, words):
    return any(words in note for note in case.problem().notes)


def test_no_note_outlives_an_edit_of_the_case():
    text = "ΔTmin,5\nName,Type,Ts,Tt,CP\nOil,hot,90,40,1\nSteam,hot utility,150,150,\n"
    case = Case.of(hn.read(io.StringIO(text)))
    for start in (case, restored(case_workbook(case, {}, None))[0]):
        wider = replace(start, dt_min=10)
        priced = start.with_form(start.utilities.put(1, 4, [["30"]]))
        assert not says(wider, "ΔTmin is 5") and says(wider, "No price")
        assert says(priced, "ΔTmin is 5") and not says(priced, "No price")
        assert says(wider, "read 'Name' as name") and says(priced, "read 'Name' as name")


@pytest.mark.parametrize("sample", ["case-v1-overshoot.xlsx", "case-v2.xlsx"])
def test_no_note_outlives_an_edit_of_the_workbook(sample):
    assert says(restored((SAMPLES / sample).read_bytes())[0], "ΔTmin is ")
    case = restored(edited("Settings", "B4", 12, sample))[0]
    assert case.dt_min == 12 and not says(case, "ΔTmin is ") and says(case, "as name")


def test_a_workbook_edited_by_hand_gives_the_edit_and_not_the_old_design():
    case, saved, doubt = restored(edited("Streams", "E2", 30))
    assert case.problem().streams[0].duty == 30 * 68
    assert saved is None and "other inputs" in doubt


@pytest.mark.parametrize(
    ("sheet", "cell", "value", "message"),
    [
        ("Settings", "B2", "hensnb-case 4", "Upgrade hensnb"),
        ("Settings", "B4", "ten", "row 4, column B"),
        ("Settings", "A4", "DT", "unknown"),
        ("Rules", "A2", "maybe", "no rule"),
        ("Streams", "J2", 5, "column J"),
    ],
)
def test_a_damaged_workbook_is_refused_by_place(sheet, cell, value, message):
    with pytest.raises(InputError, match=message):
        restored(edited(sheet, cell, value))


def test_an_interest_typed_as_a_percentage_keeps_its_size():
    book = openpyxl.load_workbook(SAMPLES / "case-v1.xlsx")
    (cell,) = (row[1] for row in book["Settings"] if str(row[0].value).startswith("Interest"))
    cell.value, cell.number_format = 0.1, "0%"
    book.save(buffer := io.BytesIO())
    assert restored(buffer.getvalue())[0].cost_data().interest == pytest.approx(0.1)


def test_a_case_that_was_stored_with_a_blank_price_opens_with_its_design():
    case, saved, doubt = restored((SAMPLES / "case-v2-blank-price.xlsx").read_bytes())
    assert saved["format"] == "hensnb-design" and not doubt
    assert [utility.cost for utility in case.problem().utilities] == [0.035, 0.002, 0]
