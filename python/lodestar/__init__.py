"""Solves a Poisson equation on a slice through a mesh or a drawing, or at points, with no volume mesh.

    scene = lodestar.Scene.open("heatsink")      # a scene file, a bare mesh, or a built-in scene
    result = scene.solve(res=128, tolerance=0.002, gradient=True)
    result.values, result.stderr, result.gradient

`Scene.from_toml` takes a scene's text, with NumPy arrays for its meshes. Failures raise `Error`.
"""

import os
import sys

from ._mesh import Mesh
from ._native import VERSION, Error
from ._result import Result, Surface
from ._scene import LodestarWarning, Progress, Scene, Slice, Solver
from ._totals import Body, Matrix, Total, Totals

__version__ = VERSION
__all__ = [
    "Body",
    "Error",
    "LodestarWarning",
    "Matrix",
    "Mesh",
    "Progress",
    "Result",
    "Scene",
    "Slice",
    "Solver",
    "Surface",
    "Total",
    "Totals",
]

# Mesa's device-selection layer looks for a Wayland session, and prints "error:" where there can be none.
if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
    os.environ.setdefault("NODEVICE_SELECT", "1")
