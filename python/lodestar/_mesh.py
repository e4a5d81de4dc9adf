"""Arrays that stand in for a mesh file."""

from collections.abc import Mapping
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._native import Error


class Mesh:
    """A mesh for `Scene.from_toml`. Without groups or colours, a pair `(vertices, faces)` will do.

    The arrays may be of any float or integer type, in any order, and are copied.

    Args:
        vertices: Of shape (N, 3), or (N, 2) in 2D.
        faces: Indices from 0, of shape (M, 3) for triangles, (M, 4) for quads, or (M, 2) for segments in 2D.
            Polygons in 2D give their outline.
        groups: For the scene's `group`: each name's faces, as indices or as a mask of M booleans.
        colors: Of shape (N, 3), for `dirichlet = "vertex_colors"`. Floats are taken as they are, and `uint8` runs to
            255. A fourth column is ignored.
    """

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        *,
        groups: Mapping[str, ArrayLike] | None = None,
        colors: ArrayLike | None = None,
    ) -> None:
        points = _arguments.in_space(_arguments.table("vertices", vertices, (2, 3)))
        corners = _arguments.indices("faces", _arguments.table("faces", faces, (2, 3, 4)), len(points), "vertices")
        if corners.shape[1] == 4 and (corners[:, 0] == 3).all() and (corners[:, 1:] == 3).any():
            raise Error("`faces` seems to start each row with its number of corners, as VTK does: give `faces[:, 1:]`")
        if not isinstance(groups, Mapping | None):
            raise Error(f"`groups` must map names to faces, and is a {type(groups).__name__}")
        members = [_group(name, given, len(corners)) for name, given in (groups or {}).items()]
        self._native = _native.Mesh(points, corners, members, None if colors is None else _colors(colors))


@runtime_checkable
class HasArrays(Protocol):
    """Such as a `trimesh.Trimesh`."""

    @property
    def vertices(self) -> ArrayLike: ...
    @property
    def faces(self) -> ArrayLike: ...


MeshLike = Mesh | tuple[ArrayLike, ArrayLike] | HasArrays


def native_mesh(name: str, given: MeshLike) -> _native.Mesh:
    try:
        if isinstance(given, Mesh):
            return given._native
        if isinstance(given, HasArrays):
            return Mesh(given.vertices, given.faces)._native
        if isinstance(given, tuple | list) and len(given) == 2:
            return Mesh(*given)._native
        raise Error(f"it must be a pair (vertices, faces) or a Mesh, and is a {type(given).__name__}")
    except Error as cause:
        raise Error(f"in `meshes[{name!r}]`, {cause}") from None


def _group(name: str, given: ArrayLike, face_count: int) -> tuple[str, NDArray[np.uint32]]:
    argument = f"groups[{name!r}]"
    members = _arguments.array(argument, given)
    if members.ndim != 1 or (members.dtype == bool and len(members) != face_count):
        raise Error(f"`{argument}` must be indices or a mask of {face_count} faces, and has the shape {members.shape}")
    listed = _arguments.numbers(argument, np.flatnonzero(members) if members.dtype == bool else members)
    return _arguments.string("a key of groups", name), _arguments.indices(argument, listed, face_count, "faces")


def _colors(given: ArrayLike) -> NDArray[np.float32]:
    full = 255 if _arguments.array("colors", given).dtype == np.uint8 else 1
    return (_arguments.table("colors", given, (3, 4))[:, :3] / full).astype(np.float32)
