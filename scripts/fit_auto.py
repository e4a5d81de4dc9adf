#!/usr/bin/env python3
"""Fits the constants of src/solver/auto/model.rs, which foresee the errors of the full method and of the grid.

    scripts/fit_auto.py target/release/lodestar SCENE [SCENE ...]

Give it closed scenes of several kinds, bulky and slender. Each takes about twenty seconds on two cores.
"""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# Each is a resolution and a number of walks per point.
FULL_RUNS = [(32, 64), (64, 8), (64, 128), (128, 32), (256, 16)]
UNIFORM_RUN = (64, 32)
LEAST_GAIN = 2
GRID_FLAGS = ["--seconds", "2", "--res", "64"]


@dataclass
class Run:
    points: int
    passes: int
    # These three are for one walk. Time is that of one core.
    variance: float
    steps: float
    microseconds: float


def solve(binary: str, scene: str, method: str, resolution: int, wpp: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        errors = Path(folder) / "errors.npy"
        flags = f"--backend cpu --json --method {method} --res {resolution} --wpp {wpp}".split()
        report = json.loads(subprocess.check_output([binary, "solve", scene, "--stderr", errors, *flags]))
        variance = wpp * float(np.nanmean(np.load(errors).astype(float) ** 2))
    walks = report["walks"]
    microseconds = 1e6 * report["seconds"] * (os.cpu_count() or 1)
    return Run(report["points"], wpp, variance, report["steps"] / walks, microseconds / walks)


def fit_gain(pairs: list[tuple[Run, Run]]) -> None:
    """Fits log(gain - LEAST_GAIN) = log a + b log(points) + c log(walks) - d log(steps), by least squares."""
    terms = np.log([[np.e, full.points, full.points * full.passes, 1 / plain.steps] for plain, full in pairs])
    targets = np.log([max(plain.variance / full.variance - LEAST_GAIN, 1) for plain, full in pairs])
    constants = np.linalg.lstsq(terms, targets, rcond=None)[0]
    print(f"GAIN_SCALE {np.exp(constants[0]):.2g}")
    for name, exponent in zip(["POINTS", "WALKS", "STEPS"], constants[1:], strict=True):
        print(f"{name}_EXPONENT {exponent:.2f}")
    print(f"The error is typically foreseen to a factor of {np.exp(np.std(terms @ constants - targets) / 2):.1f}")


def grid_convergence(binary: str, scene: str) -> float:
    """Returns the power of the unknowns by which the error falls, from the second round on."""
    table = subprocess.check_output([binary, "bench", "--grid", scene, *GRID_FLAGS], text=True)
    rounds = np.array(re.findall(r"^ *(\d+) .* ([\d.]+)%$", table, re.MULTILINE)[1:], dtype=float)
    unknowns, errors = np.log(rounds).T
    return -float(np.polyfit(unknowns, errors, 1)[0])


def main(binary: str, scenes: list[str]) -> None:
    uniform = {scene: solve(binary, scene, "uniform", *UNIFORM_RUN) for scene in scenes}
    pairs: list[tuple[Run, Run]] = []
    for scene, (resolution, wpp) in itertools.product(scenes, FULL_RUNS):
        plain, full = uniform[scene], solve(binary, scene, "full", resolution, wpp)
        pairs.append((plain, full))
        print(
            f"{Path(scene).stem:12}{full.points:7} points{wpp:5} wpp{plain.steps:7.1f} steps"
            f"   gain {plain.variance / full.variance:8.1f}"
            f"   a step takes {plain.microseconds / plain.steps:.2f} us"
            f"   a walk takes {full.microseconds - plain.microseconds:.1f} us more",
            flush=True,
        )
    fit_gain(pairs)
    print(f"FULL_WALK_WORK {np.median([full.microseconds - plain.microseconds for plain, full in pairs]):.0f}")
    print(f"GRID_CONVERGENCE {np.median([grid_convergence(binary, scene) for scene in scenes]):.2f}")


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
