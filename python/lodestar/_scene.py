"""Scenes, and solving them."""

import abc
import contextlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._mesh import MeshLike, native_mesh
from ._native import Error
from ._result import Result


class LodestarWarning(UserWarning):
    """Something was wrong with a mesh or a run, without stopping it."""


class Slice(NamedTuple):
    """A parallelogram: its middle, and from there to the middles of its right edge and its top edge."""

    center: ArrayLike
    u: ArrayLike
    v: ArrayLike


class Progress(NamedTuple):
    """How far a solve has come. `share` runs from 0 to 1, towards whichever limit is nearest."""

    share: float
    wpp: float
    seconds: float


Callback = Callable[[Progress], object]
Switch = bool | Literal["on", "off"]


class Solvable(abc.ABC):
    """What `Scene` and `Solver` share."""

    _scene: _native.Scene

    @abc.abstractmethod
    def _solver(self) -> _native.Solver: ...

    def solve(
        self,
        *,
        res: int | tuple[int, int] | str | None = None,
        slice: Slice | Sequence[ArrayLike] | Mapping[str, ArrayLike] | None = None,
        points: ArrayLike | None = None,
        wpp: int | None = None,
        seconds: float | None = None,
        tolerance: float | None = None,
        gradient: bool = False,
        totals: bool = False,
        matrix: bool = False,
        surface: bool = False,
        method: Literal["uniform", "guided", "full", "hybrid", "auto"] | None = None,
        backend: Literal["auto", "gpu", "cpu"] = "auto",
        adapter: str | None = None,
        seed: int = 0,
        grid_memory: int | None = None,
        mis: Literal["learned", "fixed", "off"] | None = None,
        reflection: Switch | None = None,
        lobes: int | None = None,
        train_wpp: int | None = None,
        guided_depth: int | None = None,
        preset: Literal["tuned", "authors"] | None = None,
        epsilon: float | None = None,
        guiding: Switch | None = None,
        control_variate: Switch | None = None,
        reuse: Switch | None = None,
        stratified: Switch | None = None,
        adaptive: Switch | None = None,
        progress: bool | Callback = True,
    ) -> Result:
        """Solves until the first limit is met. The keywords mean what the flags of `lodestar solve` do.

        Other threads run meanwhile. Ctrl-C raises `KeyboardInterrupt`, whose `result` is the estimate so far, or None.

        Args:
            res: Pixels of the slice: N, or (width, height). By default, 256 along its longer side.
            slice: Another than the scene's own: its `center`, `u` and `v`.
            points: Of shape (N, dimension), to solve there and not on a slice.
            wpp: Stop after this many walks per point. It is 256 if no limit is given.
            seconds: Stop after about this long.
            tolerance: Stop once the estimated rms error is below this share of the range, and with `totals` once the
                fluxes' errors are below this share of the largest.
            gradient: Also estimate the gradient.
            totals: Also find each boundary's area, mean, flux and extremes, and each body's.
            matrix: Also find the conductances or capacitances between the constant Dirichlet boundaries.
            surface: Also solve on the boundary.
            method: "uniform", "guided" and "full" are pure Monte Carlo, and "hybrid" leans on a grid. By default it is
                the scene's own, or else "auto", or "full" if any keyword from `mis` to `adaptive` is given.
            backend: What runs the walks.
            adapter: Use the GPU that has this in its name.
            seed: Different seeds give independent runs.
            grid_memory: The most that the grid may take, in MiB: 2048 by default.
            mis: How often a step is guided: with a learned probability (the default), half the time, or always.
            reflection: Mirror guided directions at Neumann and Robin walls. On by default.
            lobes: In the guiding distribution: 4, 16, or by default 8.
            train_wpp: Stop training after this many walks per point: 256 by default.
            guided_depth: The steps of a walk that use the field.
            preset: How the field is built and trained: "tuned" by default.
            epsilon: The absorbing shell, as a share of the bounding box's diagonal. If it is left out it is 1e-4,
                or less in a thin part.
            guiding, control_variate, reuse, stratified, adaptive: The parts of the full method. On by default.
            progress: Whether to show a bar, if standard error is a terminal. Or a function, which gets a `Progress`
                in this thread up to twenty times a second, and returns True to stop with the estimate so far.

        Raises:
            Error: If an argument is wrong, or too little finished to give an estimate.
        """
        keywords = {name: value for name, value in locals().items() if value is not None}
        for name in ("self", "progress"):
            keywords.pop(name, None)
        dimension = self._scene.dimension()
        if points is not None:
            if res is not None or slice is not None:
                raise Error("`points` takes the place of the slice, so it cannot go with `res` or `slice`")
            rows = _arguments.table("points", points, _arguments.widths_of_point(dimension))
            keywords["points"] = _arguments.in_space(rows)
        if slice is not None:
            keywords["slice"] = _vectors_of(slice, dimension)
        if not (isinstance(progress, bool | None) or callable(progress)):
            raise Error(f"`progress` must be True, False or a function, not {progress!r}")

        solve = self._solver().start(keywords, progress is True)
        solution = self._wait(solve, progress if callable(progress) else None)
        _warn(self._scene, solution.warnings()[len(self._scene.warnings()) :])
        return Result(solution, self._scene)

    def _wait(self, solve: _native.Solve, callback: Callback | None) -> _native.Solution:
        """Whatever is raised meanwhile stops the solve, which has ended before it is passed on."""
        solution = None
        try:
            while solution is None:
                solution = solve.wait()
                if callback and (latest := solve.progress()) and _asks_to_stop(callback(Progress(*latest))):
                    solve.stop()
        except BaseException as cause:
            solve.stop()
            with contextlib.suppress(Error):
                while solution is None:
                    solution = solve.wait()
            if isinstance(cause, KeyboardInterrupt):
                vars(cause)["result"] = solution and Result(solution, self._scene)
            raise
        return solution


class Scene(Solvable):
    """A Poisson problem and its slice, from `Scene.open` or `Scene.from_toml`. Each `solve` starts afresh."""

    def __init__(self, native: _native.Scene) -> None:
        if not isinstance(native, _native.Scene):
            raise Error("a scene comes from `Scene.open(path)` or `Scene.from_toml(text)`")
        self._scene = native

    @classmethod
    def open(cls, path: _arguments.PathLike) -> "Scene":
        """Opens a scene file, a bare mesh or drawing, or a built-in scene by its name."""
        native = _native.Scene.open(_arguments.path("path", path))
        _warn(native, native.warnings())
        return cls(native)

    @classmethod
    def from_toml(
        cls, text: str, meshes: Mapping[str, MeshLike] | None = None, *, folder: _arguments.PathLike = "."
    ) -> "Scene":
        """Reads the text of a scene file.

        Args:
            text: As a scene file has it.
            meshes: Each stands in for the file of its name. It is a pair `(vertices, faces)`, an object with those two
                attributes, or a `Mesh`, which tells their shapes.
            folder: Where any other file is read from.
        """
        if _arguments.string("text", text).endswith(".toml") and "\n" not in text:
            raise Error("`text` must be a scene's text, and this is a file's name: use `Scene.open`")
        if not isinstance(meshes, Mapping | None):
            raise Error(f"`meshes` must map names to meshes, and is a {type(meshes).__name__}")
        named = [(_arguments.path("a key of meshes", key), mesh) for key, mesh in (meshes or {}).items()]
        given = [(_arguments.string("a key of meshes", name), native_mesh(name, mesh)) for name, mesh in named]
        native = _native.Scene.from_toml(text, _arguments.path("folder", folder), given)
        _warn(native, native.warnings())
        return cls(native)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self._scene.dimension()

    @property
    def bounds(self) -> NDArray[np.float64]:
        """The least and the greatest corner of a box round the boundary: (2, dimension)."""
        return np.array(self._scene.bounds())[:, : self.dimension]

    @property
    def slice(self) -> Slice:
        """The one that the scene gives, or else one through its middle."""
        return Slice(*np.array(self._scene.slice())[:, : self.dimension])

    def solver(self) -> "Solver":
        """For several solves that build on each other."""
        return Solver(self)

    def _solver(self) -> _native.Solver:
        return _native.Solver(self._scene)

    def __repr__(self) -> str:
        return f"<lodestar.Scene {self._scene.name()!r} in {self.dimension}D>"


class Solver(Solvable):
    """Solves one scene again and again, and keeps its trained field and its grid, so a second slice comes sooner.

    Each `solve` takes its own keywords and gives a new estimate. Another `backend`, `adapter` or `grid_memory` starts
    afresh. Threads that share a solver take turns.
    """

    def __init__(self, scene: Scene) -> None:
        if not isinstance(scene, Scene):
            raise Error(f"`scene` must be a Scene, not {type(scene).__name__}")
        self._scene, self._kept = scene._scene, _native.Solver(scene._scene)

    def _solver(self) -> _native.Solver:
        return self._kept


def _vectors_of(given: Any, dimension: int) -> list[list[float]]:
    try:
        own = Slice(**given) if isinstance(given, Mapping) else Slice(*given)
    except TypeError:
        raise Error("`slice` must have just a `center`, a `u` and a `v`") from None
    return [_arguments.vector(f"slice.{name}", vector, dimension) for name, vector in own._asdict().items()]


def _asks_to_stop(answer: object) -> bool:
    """Only True does, so that a function may end in any call, such as one that returns a list of lines."""
    return isinstance(answer, bool | np.bool_) and bool(answer)


def _warn(scene: _native.Scene, messages: list[str]) -> None:
    """At the line that called the caller."""
    for message in messages:
        warnings.warn(f"{scene.name()}: {message}", LodestarWarning, stacklevel=3)
