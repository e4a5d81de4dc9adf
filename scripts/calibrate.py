#!/usr/bin/env python3
"""Holds error bars against the true misses, on seeded random problems with known answers.

    scripts/calibrate.py target/release/lodestar --count 1000

It prints a table, and fails unless 99% of the numbers are within four errors, none is beyond ten without a warning, and
the median bar is under five times the miss.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from calibration_problems import SUITES, Family, Problem

METHODS = ["uniform", "guided", "full", "hybrid", "auto"]
TOLERANCES = [0.03, 0.01, 0.003]
# A run also stops at these walks per point, which bound the grid and the totals too. Its bars must be true there.
WALKS_ALONE = 2000
WALKED_TOTALS = 8
WITH_GRID = 32


@dataclass
class Number:
    family: str
    method: str
    miss: float
    bar: float
    is_warned: bool


def solve(program: Path, problem: Problem, flags: list[str], folder: Path) -> tuple[list[list[float]], str]:
    """Returns rows of a result, its bar and the right value, and what the program said."""
    (folder / "scene.toml").write_text(f"format = 1\ndimension = {problem.dimension}\n{problem.scene}")
    for name, text in problem.files.items():
        (folder / name).write_text(text)
    np.savetxt(folder / "points.csv", problem.points, delimiter=",")
    files = ["--points", "points.csv", "--out", "u.csv", "--stderr", "error.csv"]
    command = [str(program), "solve", "scene.toml", "--backend", "cpu", "--json", *files, *flags]
    (folder / "command.txt").write_text(" ".join(command) + "\n")
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    if done.returncode:
        return [], done.stderr

    def column(name: str) -> list[float]:
        with (folder / name).open() as file:
            return [float(np.float32(row["u"] or "nan")) for row in csv.DictReader(file)]

    rows = [list(row) for row in zip(column("u.csv"), column("error.csv"), problem.values, strict=True)]
    report = json.loads(done.stdout)
    boundaries = report.get("boundaries", [])
    for entry, right in problem.fluxes.items() if boundaries else []:
        rows.append([boundaries[entry]["flux"], boundaries[entry]["flux_error"], right])
    for (kind, item, key), right in problem.report.items():
        if kind == "matrix":
            rows.append([report[kind]["values"][item][key], report[kind]["errors"][item][key], right])
        elif kind in report:
            rows.append([report[kind][item][key], report[kind][item][f"{key}_error"], right])
    return [row for row in rows if np.isfinite(row[2])], done.stderr


def run(program: Path, families: list[Family], seed: int, folder: Path) -> list[Number]:
    random = np.random.default_rng(seed)
    family = families[seed % len(families)]
    problem = family(random)
    method = "hybrid" if problem.needs_grid else METHODS[seed // len(families) % len(METHODS)]
    flags = ["--method", method, "--tolerance", str(random.choice(TOLERANCES)), "--seed", str(seed)]
    has_totals = bool(problem.fluxes) and (problem.needs_grid or random.random() < 0.5)
    has_matrix = any(kind == "matrix" for kind, *_ in problem.report)
    if method == "hybrid" or (method == "auto" and (has_totals or has_matrix)):
        flags += ["--wpp", str(WITH_GRID)]
    else:
        flags += ["--wpp", str(WALKED_TOTALS if has_totals or has_matrix else WALKS_ALONE)]
    if has_totals:
        flags.append("--totals")
    if has_matrix:
        flags.append("--matrix")
    rows, said = solve(program, problem, flags, folder)
    if not rows:
        print(f"seed {seed}, {family.__name__}, {method}: no answer: {said.strip()}", file=sys.stderr)

    # Missing a tolerance is no warning that the bar may be wrong.
    is_warned = any("above the tolerance" not in line for line in said.splitlines())
    numbers: list[Number] = []
    for found, bar, right in rows:
        miss = abs(found - right)
        if not miss <= 4 * bar:
            note = ", with a warning" if is_warned else ""
            where = f"seed {seed}, {family.__name__}, {method}"
            print(f"{where}: {found:.8g} ± {bar:.2g} for {right:.8g}{note}", file=sys.stderr)
        numbers.append(Number(family.__name__.replace("_", " "), method, miss, bar, is_warned))
    return numbers


def judge(name: str, numbers: list[Number]) -> bool:
    """Prints a row of the table, and returns whether it meets the three conditions."""
    within = float(np.mean([number.miss <= 4 * number.bar for number in numbers]))
    beyond = [number for number in numbers if not number.miss <= 10 * number.bar]
    silent = sum(not number.is_warned for number in beyond)
    median = float(np.median([number.bar / max(number.miss, 1e-300) for number in numbers]))
    print(f"| {name} | {len(numbers):,} | {within:.1%} | {len(beyond) - silent} | {silent} | {median:.1f} |")
    return within >= 0.99 and silent == 0 and median < 5


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("program", type=Path)
    parser.add_argument("--suite", choices=SUITES, default="values", help="the kinds of problem")
    parser.add_argument("--count", type=int, default=1000, help="the number of problems")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first")
    parser.add_argument("--keep", type=Path, help="a folder to leave each problem in, with its command")
    arguments = parser.parse_args()

    numbers: list[Number] = []
    with tempfile.TemporaryDirectory() as temporary:
        for seed in range(arguments.first, arguments.first + arguments.count):
            folder = (arguments.keep or Path(temporary)) / str(seed)
            folder.mkdir(parents=True, exist_ok=True)
            numbers += run(arguments.program.resolve(), SUITES[arguments.suite], seed, folder)

    print("| | Numbers | Within 4 errors | Beyond 10, with a warning | Beyond 10, with none | Median bar / miss |")
    print("| --- | --- | --- | --- | --- | --- |")
    for family in dict.fromkeys(number.family for number in numbers):
        judge(family.capitalize(), [number for number in numbers if number.family == family])
    for method in dict.fromkeys(number.method for number in numbers):
        judge(f"`{method}`", [number for number in numbers if number.method == method])
    return int(not judge("**All**", numbers))


if __name__ == "__main__":
    sys.exit(main())
