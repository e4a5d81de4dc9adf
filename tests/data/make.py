"""Writes the volumes that the tests read, and assets/coil.vdb, with OpenVDB's and NanoVDB's own code.

Needs Debian's python3-openvdb, python3-numpy and libnanovdb-tools. make.cpp writes the forms that these cannot.
"""
import subprocess
from pathlib import Path

import numpy as np
import pyopenvdb as vdb

HERE: Path = Path(__file__).resolve().parent


def from_array(name: str, values: np.ndarray, size: float, background: float = 0.0) -> vdb.FloatGrid:
    grid = vdb.FloatGrid(background)
    grid.copyFromArray(values.astype(np.float32), ijk=tuple(-(side // 2) for side in values.shape))
    grid.name, grid.transform = name, vdb.createLinearTransform(size)
    return grid


def centres(count: int, size: float) -> list[np.ndarray]:
    return np.meshgrid(*[(np.arange(count) - count // 2) * size] * 3, indexing="ij")


def sample() -> vdb.FloatGrid:
    """A block of voxels, tiles of three sizes, inactive values and a far voxel, under a turn, a scale and a shift."""
    i, j, k = centres(11, 1.0)
    grid = from_array("heat", 0.5 * i + 0.25 * j + 0.125 * k + 8, 1.0, background=1.0)
    grid.fill((16, 0, 0), (23, 7, 7), 2.0)
    grid.fill((128, 0, 0), (255, 127, 127), 3.0)
    grid.fill((-8192, 0, 0), (-4097, 4095, 4095), 4.0)
    voxels = grid.getAccessor()
    voxels.setValueOn((1000000, -1000000, 5), 5.0)
    for x, values in [(32, [6.0]), (40, [6.0, 7.0]), (48, [6.0, 7.0, 9.0]), (56, [-1.0])]:
        voxels.setValueOn((x, 0, 7), 10.0)
        for y, value in enumerate(values):
            voxels.setValueOff((x, y, 0), value)
    grid.transform = vdb.createLinearTransform([[0, 0.5, 0, 0], [-0.25, 0, 0, 0], [0, 0, 2, 0], [1, 2, 3, 1]])
    return grid


def coil() -> vdb.FloatGrid:
    x, y, z = centres(81, 0.025)
    turn = np.arctan2(z, x) / (2 * np.pi)
    along = (y - 0.42 * turn + 0.21) % 0.42 - 0.21
    radius = 0.5 - 0.25 * y
    heat = np.clip(1 - ((np.hypot(x, z) - radius) ** 2 + along**2) / 0.1**2, 0, 1) * (np.abs(y - along) < 0.75)
    grid = from_array("heat", np.round(heat * 16) / 16, 0.025)
    grid.saveFloatAsHalf = True
    return grid


def main() -> None:
    vdb.write(str(HERE / "../../assets/coil.vdb"), grids=[coil()])
    vdb.write(str(HERE / "ramp.vdb"), grids=[from_array("x", centres(13, 0.25)[0], 0.25, background=100.0)])
    vdb.write(str(HERE / "blosc.vdb"), grids=[sample()])
    half, first, wind = sample(), sample(), vdb.Vec3SGrid()
    half.saveFloatAsHalf = True
    vdb.write(str(HERE / "half.vdb"), grids=[half])
    second = first.copy()
    first.name, wind.name, first.transform = "cold", "wind", vdb.createLinearTransform(3.0)
    vdb.write(str(HERE / "several.vdb"), grids=[wind, first, second])
    for name, flags in [("zip", ["-z"]), ("blosc", ["-b"]), ("fp16", ["-z", "--fp16"]), ("fp8", ["-z", "--fp8"]),
                        ("fpn", ["-z", "--fpN", "-a", "0.01"])]:
        subprocess.run(["nanovdb_convert", "-f", *flags, HERE / "blosc.vdb", HERE / f"{name}.nvdb"], check=True)
    subprocess.run(["nanovdb_convert", "-f", HERE / "blosc.vdb", HERE / "plain.nvdb"], check=True)
    subprocess.run(["gzip", "-9nf", HERE / "plain.nvdb"], check=True)


if __name__ == "__main__":
    main()
