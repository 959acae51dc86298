"""A program written against a release keeps working."""

import runpy
from pathlib import Path


def test_every_released_name_is_still_there():
    script = runpy.run_path(str(Path(__file__).with_name("surface.py")))
    released = set(script["RELEASED"].read_text().splitlines())
    assert released
    assert sorted(released - set(script["surface"]())) == []
