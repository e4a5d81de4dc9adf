"""A few of the calibration's problems: one of each family by each method."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "calibrate.py"


def test_error_bars_cover_the_misses_and_are_not_much_wider():
    program = shutil.which(os.environ.get("LODESTAR", "lodestar"))
    done = subprocess.run([sys.executable, SCRIPT, program, "--count", "45"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
