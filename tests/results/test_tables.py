"""Tables show the right numbers, and users' text stays text."""

import csv
import html
import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hasir
from hasir.results import export
from hasir.results.files import safe_name
from hasir.results.sheet import Sheet, format_numbers, to_csv, to_latex, to_markdown, to_text

AWKWARD = ["=cmd()", "50%_a&b", "<b>$x$</b>", "../../up", "a|b\nc", "\\input{x}", "\x1b[2J", "CON"]


@given(st.lists(st.floats(-1e15, 1e15), min_size=1, max_size=5))
def test_a_printed_number_is_near_the_true_one_and_keeps_its_sign(numbers):
    printed = [float(text.replace(",", "")) for text in format_numbers(numbers)]
    assert printed == pytest.approx(numbers, rel=0.05, abs=1e-320)


def test_results_stand_side_by_side_with_their_own_notes(make_result):
    text = repr(hasir.Comparison([make_result("a", 3), make_result("b", 6)]))
    assert re.search(r"welfare_pct +-1 +-2 +Welfare \(% of consumption\)", text)
    assert "b: About b." in text


def test_namesakes_are_told_apart_by_what_differs(make_result):
    results = [make_result("a", size) for size in (1.0, 2.0, 2.0)]
    assert hasir.Comparison(results).names == ["a (size=1)", "a (size=2) #1", "a (size=2) #2"]


@pytest.mark.parametrize("width", [40, 80, 200])
def test_a_wide_table_folds_and_loses_nothing(width):
    sheet = Sheet(["key", *(f"column{n}" for n in range(20))], [["row", *range(100, 120)]])
    text = to_text(sheet, width)
    assert max(map(len, text.splitlines())) <= width
    assert re.findall(r"\b1\d\d\b", text) == [str(n) for n in range(100, 120)]


def test_csv_keeps_every_digit_and_dates_its_rows(make_result):
    result = make_result()
    rows = list(csv.DictReader(io.StringIO(to_csv(export.paths_sheet([result])))))
    assert rows[1]["date"] == "2020-04-10"
    assert [float(row["hours[young]"]) for row in rows] == result.paths["hours"][:, 0].tolist()
    rows = list(csv.DictReader(io.StringIO(to_csv(export.outcomes_for_programs([result])))))
    assert {row["outcome"]: float(row["base"]) for row in rows} == result.outcomes


def test_frames_carry_the_same_numbers(make_result):
    result = make_result()
    hours = result.paths["hours"][:, 0]
    np.testing.assert_equal(result.to_dataframe()["hours[young]"].to_numpy(), hours)
    assert result.to_xarray()["hours"].sel(time="2020-04-10", age="young") == hours[1]


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_name_stays_text(make_result, name):
    result = make_result(name)
    sheet = export.outcomes_for_readers([result])
    header = next(csv.reader(io.StringIO(to_csv(sheet))))
    assert len(header) == 2
    assert not header[1].startswith(("=", "+", "-", "@"))
    heading = to_latex(sheet).splitlines()[3].removeprefix(" & ").removesuffix(r" \\")
    assert not re.search(r"[\\%&$_{}#]", re.sub(r"\\text\w+\{\}|\\[%&$_{}#]|\{\[\}", "", heading))
    heading = to_markdown(sheet).splitlines()[0]
    assert re.findall(r"[|<$]", re.sub(r"\\.", "", heading)) == ["|"] * 3
    assert html.escape(name) in result._repr_html_()
    assert "\x1b" not in repr(result)
    assert re.fullmatch(r"[\w-]+", safe_name(name))
    assert safe_name(name) != "CON"
