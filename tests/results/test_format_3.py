"""What release 0.3.0 stored."""

import shutil
from pathlib import Path

import pytest
from helpers import ROOT

import qsig_attack as qs

FORMAT_3 = ROOT / "tests/fixtures/format-3"


@pytest.mark.parametrize("name", sorted(path.name for path in FORMAT_3.iterdir()))
def test_it_opens_and_holds(name):
    result = qs.check(FORMAT_3 / name)
    assert result.valid, result.problems


def test_a_sweep_resumes_with_all_its_points():
    folder = Path(shutil.copytree(FORMAT_3 / "plan-sweep", "sweep"))
    result = qs.sweep(folder / "config.toml", out=folder)
    assert (result.resumed, result.failed) == (2, 0) and qs.check(folder).valid


def test_a_sweep_from_its_calibrations_resumes_with_the_warning_to_calibrate_again():
    shutil.copytree(FORMAT_3 / "calibrated-sweep", "old")
    shutil.copytree(FORMAT_3 / "calibrate", "alice")
    for out, resumed in [("old", 2), ("new", 0)]:
        swept = qs.sweep("old/config.toml", out=out)
        assert swept.resumed == resumed and "Run calibrate again" in " ".join(swept.warnings)
