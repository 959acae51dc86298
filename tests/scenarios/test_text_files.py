"""Scenario files as people type them."""

import pytest

import hasir
from hasir.scenarios.text_files import read_toml


def test_spaces_pasted_from_a_web_page_are_spaces(tmp_path):
    (tmp_path / "pasted.toml").write_text("r0\u00a0=\u00a02.5", encoding="utf-8")
    assert read_toml(tmp_path / "pasted.toml") == {"r0": 2.5}


@pytest.mark.parametrize("ending", ["", "\nmonths = 3\n"])
@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("funding = \u201cboth\u201d", "straight quotes"),
        ("speed = \u22120.3", "minus sign"),
        ("```toml", "code fence"),
        ("r0 = 2,5", "decimal point"),
        ("shelter = 25%", "as 0.05"),
        ("shelter = [.5, .2]", "as 0.5"),
        ("lockdown = True", "lower case"),
        ("funding = both", "in quotes"),
        (r'file = "C:\data\deaths.csv"', "with /"),
        ("r0: 2.5", "key = value"),
    ],
)
def test_a_common_slip_is_quoted_with_its_remedy(tmp_path, line, hint, ending):
    (tmp_path / "slip.toml").write_text(f'model = "hur"\n{line}{ending}', encoding="utf-8")
    with pytest.raises(hasir.InputError) as error:
        hasir.run(tmp_path / "slip.toml")
    assert line in str(error.value)
    assert hint in str(error.value)
