"""What a solve gives."""

import base64
import html
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native
from ._totals import Matrix, Totals, matrix_of, totals_of


@dataclass(frozen=True, eq=False)
class Surface:
    """The solution on the boundary, divided about as finely as suits the slice.

    Attributes:
        vertices: Of shape (N, dimension).
        faces: Triangles, or in 2D segments: (M, dimension).
        boundaries: For each face, its `[[boundary]]`, counted from 0.
        values: Of shape (N, channels), as `stderr` is.
    """

    vertices: NDArray[np.float64]
    faces: NDArray[np.uint32]
    boundaries: NDArray[np.uint32]
    values: NDArray[np.float32]
    stderr: NDArray[np.float32]


class Result:
    """An estimate, with its errors. In a notebook it shows as a picture.

    The arrays are shaped as the command line's .npy files, with rows from the top and NaN outside the domain. At N
    listed points, H is N and W is 1.

    Attributes:
        values: u, of shape (H, W, channels).
        stderr: Its standard error. It includes the known bias.
        gradient: Of shape (H, W, channels, dimension), or None unless it was asked for.
        gradient_stderr: Its standard error, or None.
        method: The one that ran.
        error: The estimated rms error over the values' range, or None if too few walks finished to tell.
        relmse: The relative mean squared error: against the scene's reference, or else from the variance.
        statistics: The object that `lodestar solve --json` prints.
    """

    def __init__(self, native: _native.Solution, scene: _native.Scene) -> None:
        self._native, self._dimension, self._unit = native, scene.dimension(), scene.unit()
        self.statistics: dict[str, Any] = json.loads(native.report())
        self.method: str = self.statistics["method"]
        self.error: float | None = self.statistics["error"]
        self.relmse: float | None = self.statistics["relmse"]

        shape = [self.statistics[key] for key in ("height", "width", "channels")]
        values, stderr, *gradients = native.arrays()
        self.values: NDArray[np.float32] = values.reshape(shape)
        self.stderr: NDArray[np.float32] = stderr.reshape(shape)
        vectors = [None if flat is None else flat.reshape(*shape, self._dimension) for flat in gradients]
        self.gradient: NDArray[np.float32] | None = vectors[0]
        self.gradient_stderr: NDArray[np.float32] | None = vectors[1]

    @cached_property
    def positions(self) -> NDArray[np.float64]:
        """Of the pixels or the points, in the scene's coordinates: (H, W, dimension)."""
        return self._native.positions().reshape(*self.values.shape[:2], 3)[..., : self._dimension]

    @cached_property
    def totals(self) -> Totals:
        """Each boundary's and body's numbers. It needs `totals=True`, and raises `Error` if too little finished."""
        return totals_of(self.statistics, self._native.table_of_totals())

    @cached_property
    def matrix(self) -> Matrix:
        """Between the conductors. It needs `matrix=True`, and raises `Error` if too little finished."""
        return matrix_of(self.statistics, self._native.table_of_matrix())

    @cached_property
    def surface(self) -> Surface:
        """The solution on the boundary. It needs `surface=True`, and raises `Error` if too little finished."""
        vertices, faces, boundaries, values, stderr = self._native.surface()
        dimension, channels = self._dimension, self.values.shape[2]
        return Surface(
            vertices.reshape(-1, 3)[:, :dimension],
            faces.reshape(-1, dimension),
            boundaries,
            values.reshape(-1, channels),
            stderr.reshape(-1, channels),
        )

    def save(
        self,
        path: _arguments.PathLike,
        what: Literal["values", "stderr", "gradient", "gradient_stderr", "surface"] = "values",
    ) -> None:
        """Writes what was solved, as .npy, .vtk, .exr, .pfm, .csv or .png; or the surface, as .vtk or .ply."""
        self._native.save(_arguments.string("what", what), _arguments.path("path", path))

    def save_figure(self, path: _arguments.PathLike, size: tuple[int, int] = (1600, 1200)) -> None:
        """Writes the slice as a .png or .svg of `size` pixels, with its outline, colour bar, units and method."""
        self._native.save_figure(_arguments.path("path", path), size)

    def save_report(self, path: _arguments.PathLike) -> None:
        """Writes one .html page with the warnings, the totals and the matrix if they were found, and the figures."""
        self._native.save_report(_arguments.path("path", path))

    def __repr__(self) -> str:
        return f"<lodestar.Result of shape {self.values.shape}: {self._summary()}>"

    def _summary(self) -> str:
        error = "no error bar yet" if self.error is None else f"error about {100 * self.error:.2g}% of the range"
        return f"{self.method}, {self.statistics['seconds']:.2g} s, {error}"

    def _repr_png_(self) -> bytes | None:
        """Listed points make no picture."""
        return self._native.picture()[0] if self.values.shape[1] > 1 else None

    def _repr_html_(self) -> str | None:
        if self.values.shape[1] == 1:
            return None
        picture, bar, (low, high) = self._native.picture()
        digits = 3 + max(0, int(np.log10(max(abs(low), abs(high), 1e-30) / max(high - low, 1e-30))))
        between = _image(bar, 'width="256" height="12" style="height: 12px; display: inline"')
        if self.values.shape[2] == 3:
            between = "to"
        scale = f"{low:.{digits}g} {between} {high:.{digits}g} {html.escape(self._unit or '')}"
        solution = _image(picture, 'alt="The solution on the slice"')
        return f"<div>{solution}<br>{scale}<br>{self._summary()}</div>"


def _image(png: bytes, attributes: str) -> str:
    return f'<img src="data:image/png;base64,{base64.b64encode(png).decode()}" {attributes}>'
