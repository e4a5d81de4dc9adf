#!/usr/bin/env python3
"""Times the Python package against the command line, and a kept solver against a fresh one: bench_python.py BINARY."""

import json
import subprocess
import sys
import time
from statistics import median
from typing import Any

import lodestar
import numpy as np

RUNS = 9
# Each takes about a second on two cores.
SOLVES: list[tuple[str, dict[str, Any]]] = [
    ("lodestar", {"method": "full", "res": 128, "wpp": 8}),
    ("maze", {"method": "uniform", "res": 512, "wpp": 1}),
    ("heatsink", {"method": "hybrid", "res": 256, "tolerance": 0.003}),
]
SLICES: list[tuple[str, dict[str, Any]]] = [
    ("lodestar", {"method": "full", "res": 128, "tolerance": 0.002}),
    ("heatsink", {"method": "hybrid", "res": 256, "tolerance": 0.001}),
]


def own_seconds(report: dict[str, Any]) -> float:
    return float(report["seconds"] + report["load_seconds"])


def against_the_program(binary: str, name: str, keywords: dict[str, Any]) -> None:
    """From opening the scene to holding the arrays, against the whole program. The two take turns.

    What is untimed is the rest of the call to `solve`, beyond the solver's own seconds.
    """
    command = [binary, "solve", name, "--backend=cpu", "--json", *(f"--{key}={own}" for key, own in keywords.items())]
    times: list[list[float]] = []
    for _ in range(RUNS):
        started = time.perf_counter()
        report = json.loads(subprocess.check_output(command))
        between = time.perf_counter()
        scene = lodestar.Scene.open(name)
        opened = time.perf_counter()
        result = scene.solve(**keywords, backend="cpu")
        ended = time.perf_counter()
        times.append([between - started, ended - between, ended - opened - own_seconds(result.statistics)])
        assert result.statistics["steps"] == report["steps"]
    program, python, beyond = np.median(times, axis=0)
    ratio = median(python / program for program, python, _ in times)
    print(f"{name:10} program {program:.3f} s, Python {python:.3f} s, ratio {ratio:.2f}; {1e3 * beyond:.0f} ms untimed")


def against_a_fresh_solver(name: str, keywords: dict[str, Any]) -> None:
    """The second slice is 2% of the diagonal from the first."""
    scene = lodestar.Scene.open(name)
    center, u, v = map(np.asarray, scene.slice)
    normal = np.cross(u, v) / np.linalg.norm(np.cross(u, v))
    moved = (center + 0.02 * np.linalg.norm(np.diff(scene.bounds, axis=0)) * normal, u, v)
    times: list[list[float]] = []
    for seed in range(3):
        solver = scene.solver()
        solver.solve(**keywords, backend="cpu", seed=seed)
        results = [own.solve(**keywords, backend="cpu", seed=seed, slice=moved) for own in (scene, solver)]
        times.append([own_seconds(result.statistics) for result in results])
    fresh, kept = np.median(times, axis=0)
    print(f"{name:10} fresh {fresh:.3f} s, kept {kept:.3f} s, ratio {fresh / kept:.1f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for solve in SOLVES:
        against_the_program(sys.argv[1], *solve)
    for solve in SLICES:
        against_a_fresh_solver(*solve)
