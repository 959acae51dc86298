"""A model's warnings reach the caller, the result and the archive as warnings."""

import pytest

import hasir


@pytest.fixture
def remarking(ert):
    def model(warning, note):
        class Remarking(ert):
            def report(self, solution):
                report = super().report(solution)
                report.notes[:], report.warnings[:] = [note], [warning]
                return report

        return Remarking

    return model


def test_a_warning_is_issued_from_the_callers_line_and_archived(remarking, tmp_path):
    with pytest.warns(hasir.HasirWarning, match="^Take care.$") as caught:
        result = hasir.run(remarking("Take care.", "A remark."))
    assert caught[0].filename == __file__
    for each in (result, hasir.load(result.save(tmp_path / "a.h5"))):
        assert each.warnings == ("Take care.",)
        assert each.notes == ("Warning: Take care.", "A remark.")


def test_a_note_is_no_warning_however_it_is_worded(remarking):
    with pytest.warns(hasir.HasirWarning) as caught:
        result = hasir.run(remarking("Take care.", "Warning: signs are posted."))
    assert [str(each.message) for each in caught] == list(result.warnings) == ["Take care."]
