#!/usr/bin/env python3
"""Holds the built-in heat sink against finite elements: check_heatsink.py BINARY [SOLVE FLAGS].

Needs scikit-fem. The geometry is stated here afresh, in metres, so the two solutions share nothing.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy.interpolate import RegularGridInterpolator
from scipy.sparse.linalg import cg
from skfem.models.poisson import laplace, mass

Array = NDArray[np.float64]
CHIP, AIR, KAPPA = 85.0, 25.0, 250 / 167


def finite_elements(spacing: float) -> RegularGridInterpolator:
    """Trilinear elements on the quarter with x and z positive, whose planes of symmetry are insulated."""
    axes = [np.linspace(0, size, round(size / spacing) + 1) for size in (0.0155, 0.022, 0.0155)]
    mesh = skfem.MeshHex.init_tensor(*axes)
    x, y, _ = mesh.p[:, mesh.t].mean(axis=1)
    mesh = mesh.restrict(np.flatnonzero((y < 0.005) | ((x + 0.0015) % 0.007 < 0.003)))
    cooled = mesh.facets_satisfying(lambda p: p.min(axis=0) > 1e-9, boundaries_only=True)
    stiffness = laplace.assemble(skfem.Basis(mesh, skfem.ElementHex1(), intorder=2))
    stiffness += KAPPA * mass.assemble(skfem.FacetBasis(mesh, skfem.ElementHex1(), facets=cooled, intorder=2))
    on_chip = (mesh.p[1] < 1e-9) & (mesh.p[[0, 2]].max(axis=0) < 0.0085 + 1e-9)
    rise = (CHIP - AIR) * on_chip
    matrix, load, _, free = skfem.condense(stiffness, x=rise, D=np.flatnonzero(on_chip))
    rise[free], failed = cg(matrix, load, rtol=1e-10)
    assert not failed
    grid = np.full([len(axis) for axis in axes], np.nan)
    grid[tuple(np.rint(mesh.p / spacing).astype(int))] = AIR + rise
    return RegularGridInterpolator(axes, grid)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def main(binary: str, flags: list[str]) -> int:
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "u.csv")
        subprocess.run([binary, "solve", "heatsink", "--out", str(out), *flags], check=True)
        table = np.genfromtxt(out, delimiter=",", skip_header=1)
    table = table[np.isfinite(table[:, 3])]
    # A pixel may lie exactly on a wall, so each is nudged to whichever side has a value.
    nudges = [np.abs(table[:, :3]) + [x, y, 0] for x in (-1e-9, 1e-9) for y in (-1e-9, 1e-9)]
    answers: list[Array] = []
    for spacing in (0.0005, 0.00025):
        field = finite_elements(spacing)
        field.bounds_error = False
        answers.append(np.nanmean([field(points) for points in nudges], axis=0))
    coarse, fine = answers
    error = (table[:, 3] - fine) / (fine - AIR)
    print(f"finite elements: {fine.min():.2f} to {fine.max():.2f} °C")
    print(f"halving their size moved the rise over the air by {rms((fine - coarse) / (fine - AIR)):.2%} rms")
    differences = f"{error.mean():+.2%} on average, {rms(error):.2%} rms, {abs(error).max():.2%} at most"
    print(f"Lodestar's rise differs by {differences}")
    return int(not abs(error).max() < 0.01)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 else __doc__)
