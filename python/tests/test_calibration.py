"""A few of the calibration's problems: one of each family by each method."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "calibrate.py"


@pytest.mark.parametrize(("suite", "count"), [("values", "45"), ("bodies", "10")])
def test_error_bars_cover_the_misses_and_are_not_much_wider(suite, count):
    program = shutil.which(os.environ.get("LODESTAR", "lodestar"))
    command = [sys.executable, SCRIPT, program, "--suite", suite, "--count", count]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
