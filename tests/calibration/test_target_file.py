"""Target files: their spellings, changes to them, and what is refused."""

import pytest

import hasir

FILE = """\
model = "toy"

[parameters]
b = 2

[free]
"parameters.a" = [0, 10]

[targets]
sum = 5
"""


@pytest.fixture
def calibrate(toy, tmp_path):
    def from_text(text, *changes, encoding="utf-8"):
        (tmp_path / "aims.toml").write_bytes(text.encode(encoding))
        return hasir.calibrate(tmp_path / "aims.toml", *changes)

    return from_text


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"parameters.a"', "parameters.a"),
        ('[free]\n"parameters.a"', "[free.parameters]\na"),
        ("[0, 10]", "{ bounds = [0, 10], start = 9 }"),
        ('[free]\n"parameters.a"', '[FREE]\n"Parameters.A"'),
        ("[targets]\nsum = 5", '[Targets.total]\nOutcome = "Sum"\nValue = 5\ncommand = "RUN"'),
        ("sum = 5", 'sum = "5"'),
        ("\n", "\r\n"),
    ],
)
def test_other_spellings_give_the_same_fit(calibrate, old, new):
    assert calibrate(FILE.replace(old, new)).parameters == pytest.approx({"parameters.a": 3})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_other_encodings_give_the_same_fit(calibrate, encoding):
    assert calibrate(FILE, encoding=encoding).parameters == pytest.approx({"parameters.a": 3})


@pytest.mark.parametrize(
    ("change", "a"),
    [
        ({"parameters.b": 4}, 1),
        ({"targets.sum": 9}, 7),
        ({"targets.sum.value": 9}, 7),
        ({"targets": {"sum": {"value": 9}}}, 7),
        ({"targets.sum.weight": 0, "targets.cube": 64}, 4),
        ({"targets.sum": 22, "free.parameters.a": [0, 30]}, 20),
        ({"targets.sum.set.parameters.b": 0.5}, 4.5),
    ],
)
def test_changes_reach_every_table(calibrate, change, a):
    assert calibrate(FILE, change).parameters == pytest.approx({"parameters.a": a})


def test_the_start_is_a_change_else_the_files_else_the_scenarios_else_midway(calibrate):
    with_start = FILE.replace("[0, 10]", "{ bounds = [0, 10], start = 9 }")
    fits = [
        calibrate(with_start, {"parameters.a": 8}),
        calibrate(with_start, {"free.parameters.a.start": 7}),
        calibrate(with_start),
        calibrate(FILE),
        calibrate(FILE.replace("[0, 10]", "[2, 10]")),
    ]
    assert [fit.free["parameters.a"].start for fit in fits] == [8, 7, 9, 1, 6]


def test_a_base_file_is_found_beside_the_target_file(calibrate, tmp_path):
    (tmp_path / "base.toml").write_text('model = "toy"\n[parameters]\npair = 7\n')
    fit = calibrate(FILE.replace('model = "toy"', 'base = "base.toml"'))
    assert (fit.result.scenario, fit.result.outcomes["old"]) == ("aims-fit", 7)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[targets]", "[target]", "did you mean 'targets'"),
        ("[targets]\nsum = 5", "[[targets]]\nvalue = 5", r"\[targets\] needs an outcome"),
        ("sum = 5", "", r"\[targets\] needs an outcome"),
        ('"parameters.a" = [0, 10]', "", r"\[free\] needs a key"),
        ("sum = 5", "summ = 5", "targets.summ: .*did you mean 'sum'"),
        ("sum = 5", "rest = 5", 'add command = "steady"'),
        ("sum = 5", "sum = nan", "targets.sum.value = nan"),
        ("sum = 5", "sum = true", "targets.sum.value = true"),
        ("sum = 5", "sum = { valeu = 5 }", "did you mean 'value'"),
        ("sum = 5", "sum = { value = 5, weight = -1 }", "targets.sum.weight = -1"),
        ("sum = 5", "sum = { value = 5, weight = 0 }", "nothing to fit"),
        ("sum = 5", "sum = { value = 5, set = { parameters.b = -1 } }", "targets.sum.set: param"),
        ("parameters.a", "parameters.idel", "did you mean 'idle'"),
        ("parameters.a", "a", "did you mean 'parameters.a'"),
        ("parameters.a", "parameters.whole", "any real number"),
        ("parameters.a", "parameters.pair", "free its entries"),
        ("parameters.a", "parameters.pair.older", "did you mean 'old'"),
        ('a" = [0, 10]', 'b" = [-1, 10]', "must be above 0"),
        ("[0, 10]", "[10, 0]", r"expected \[lowest, highest\]"),
        ("[0, 10]", "[0, 5, 10]", r"expected \[lowest, highest\]"),
        ("[0, 10]", "[0, inf]", "finite"),
        ("[0, 10]", "3", "expected a list"),
        ("[0, 10]", "{ min = 0, max = 10 }", "bounds must be given"),
        ("[0, 10]", "{ bounds = [0, 10], start = 11 }", "start 11.0 is not within"),
        ("[targets]", "[fit]\nrestart = 2\n[targets]", "did you mean 'restarts'"),
        ("[targets]", "[fit]\nrestarts = 1000000000\n[targets]", "at most 1,000"),
    ],
)
def test_bad_input_names_its_key_and_cause(calibrate, old, new, words):
    with pytest.raises(hasir.InputError, match=words):
        calibrate(FILE.replace(old, new))


def test_all_problems_are_listed_before_anything_is_solved(calibrate, toy):
    text = FILE.replace("b = 2", "b = -2").replace("[0, 10]", "[10, 0]").replace("= 5", '= "x"')
    before = toy.solves
    with pytest.raises(hasir.InputError) as caught:
        calibrate(text)
    assert (len(caught.value.problems), toy.solves) == (3, before)
