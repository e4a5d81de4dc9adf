"""Arrays as people have them, and mistakes in them."""

import re
from pathlib import Path

import lodestar
import numpy as np
import pytest
from shapes import CORNERS, QUADS, QUICK, RAMP, TRIANGLES, assert_within_errors, cube

LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda array: np.repeat(np.repeat(array, 2, axis=0), 3, axis=1)[::2, ::3],
    "reversed": lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": lambda array: np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape),
    "lists": lambda array: array.tolist(),
}
POINTS = np.array([[1, 2, 3], [3, 1, 2], [2, 2, 1], [1, 1, 1]])


def changed(array, place, value):
    copy = np.array(array, dtype=float)
    copy[place] = value
    return copy


def refuses(words):
    return pytest.raises(lodestar.Error, match=re.escape(words))


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("kind", ["f2", "f4", ">f8", "longdouble", "i1", "u2", ">i4", "i8", "u8"])
def test_any_type_and_layout_gives_the_same_bits(kind, layout):
    vertices, faces, points = (LAYOUTS[layout](array.astype(kind)) for array in (CORNERS, TRIANGLES, POINTS))
    keywords = dict(wpp=4, method="uniform", backend="cpu")
    expected = cube().solve(points=POINTS.astype(float), **keywords)
    assert cube(vertices, faces).solve(points=points, **keywords).values.tobytes() == expected.values.tobytes()


@pytest.mark.parametrize(
    "vertices, faces, words",
    [
        (CORNERS.T, TRIANGLES, "in `meshes['cube.obj']`, `vertices` must have the shape (N, 2) or (N, 3), not (3, 8)"),
        (CORNERS.ravel(), TRIANGLES, "`vertices` must have the shape"),
        (changed(CORNERS, (5, 1), np.nan), TRIANGLES, "`vertices[5, 1]` is nan"),
        (changed(CORNERS, (2, 0), -1e300), TRIANGLES, "`vertices[2, 0]` is -1e+300"),
        (CORNERS.astype(complex), TRIANGLES, "`vertices` must hold floats or integers, not complex128"),
        (None, TRIANGLES, "`vertices` must hold floats or integers"),
        (np.ma.masked_equal(CORNERS, 4), TRIANGLES, "`vertices` has masked values"),
        (CORNERS, TRIANGLES + 1, "`faces[2, 2]` is 8, which is out of range: there are 8 vertices, counted from 0"),
        (CORNERS, TRIANGLES - 1, "`faces[0, 0]` is -1, which is out of range"),
        (CORNERS, TRIANGLES + 2**32, "`faces[0, 0]` is 4294967296, which is out of range"),
        (CORNERS, changed(TRIANGLES, (3, 1), 1.5), "`faces[3, 1]` is 1.5, which must be a whole number"),
        (CORNERS, TRIANGLES.T, "`faces` must have the shape"),
        (CORNERS, TRIANGLES[:0], "`faces` is empty"),
        (CORNERS, [[0, 1, 2], [0, 1, 2, 3]], "`faces` "),
        (CORNERS, np.insert(TRIANGLES, 0, 3, axis=1), "give `faces[:, 1:]`"),
        (CORNERS, TRIANGLES[:, :2], "<scene>:4: cube.obj: its `faces` are segments, which need `dimension = 2`"),
        (0 * CORNERS, TRIANGLES, "<scene>"),
    ],
)
def test_a_wrong_array_is_named(vertices, faces, words):
    with refuses(words):
        cube(vertices, faces)


@pytest.mark.parametrize(
    "keywords, words",
    [
        (dict(points=[1, 2, 3]), "`points` must have the shape (N, 3), not (3,)"),
        (dict(points=[[1, 2]]), "`points` must have the shape (N, 3), not (1, 2)"),
        (dict(points=np.zeros((0, 3))), "`points` is empty"),
        (dict(points=[[1, 2, np.inf]]), "`points[0, 2]` is inf"),
        (dict(points=[[9, 9, 9]]), "none of the `points` is inside the domain"),
        (dict(points=POINTS, res=8), "cannot go with `res`"),
        (dict(slice=([2, 2, 2], [1, 0, 0])), "`slice` must have just"),
        (dict(slice=([2, 2, 2], [1, 0, 0], [2, 0, 0])), "`slice` has no area"),
        (dict(slice=dict(center=[2, 2], u=[1, 0, 0], v=[0, 1, 0])), "`slice.center` must have the shape (3,)"),
        (dict(slice=([2, 2, 9], [1, 0, 0], [0, 1, 0])), "the slice misses the domain"),
        (dict(res=0), "`res` must be N or (width, height), each from 1 to 8192, not 0"),
        (dict(res=(4, 10**30)), "`res` must be"),
        (dict(res=(4, 4, 4)), "`res` must be"),
        (dict(wpp=0), "`wpp` must be a whole number from 1"),
        (dict(wpp=2.5), "`wpp` must be a whole number"),
        (dict(wpp=True), "`wpp` must be a whole number"),
        (dict(seed=-1), "`seed` must be a whole number from 0"),
        (dict(seconds=np.nan), "`seconds` must be a positive number"),
        (dict(tolerance="1%"), "`tolerance` must be a number, not '1%'"),
        (dict(method="best"), "`method` must be one of 'uniform', 'guided', 'full', 'hybrid', 'auto', not 'best'"),
        (dict(gradient="g.npy"), "`gradient` must be True or False"),
        (dict(lobes=5), "`lobes` must be 4, 8 or 16, not 5"),
        (dict(guided_depth=5000), "`guided_depth` must be at most 1024"),
        (dict(epsilon=0), "`epsilon` must be from 1e-6 to 0.1"),
        (dict(grid_memory=1), "`grid_memory` must be at least 16"),
        (dict(adapter="no such card"), "no graphics adapter has `no such card` in its name"),
        (dict(progress="yes"), "`progress` must be"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, words):
    with refuses(words):
        cube().solve(**keywords)


def test_keywords_may_be_numpys_own_numbers():
    own = cube().solve(res=np.array([6, 4]), wpp=4.0, seed=np.uint8(3), reuse=np.False_, backend="cpu")
    assert own.values.shape == (4, 6, 1)
    assert own.values.tobytes() == cube().solve(res="6x4", wpp=4, seed=3, reuse="off", backend="cpu").values.tobytes()


def test_other_wrong_arguments_are_named():
    result = cube().solve(**QUICK)
    for words, mistake in [
        ("`path` must be a path", lambda: lodestar.Scene.open(3)),
        ("comes from `Scene.open(path)`", lambda: lodestar.Scene("maze")),
        ("`text` must be a string", lambda: lodestar.Scene.from_toml(Path("a.toml"))),
        ("use `Scene.open`", lambda: lodestar.Scene.from_toml("a.toml")),
        ("`meshes` must map names", lambda: lodestar.Scene.from_toml(RAMP, [(CORNERS, QUADS)])),
        ("it must be a pair", lambda: lodestar.Scene.from_toml(RAMP, {"cube.obj": CORNERS})),
        ("nor one of the `meshes` (`cube`)", lambda: lodestar.Scene.from_toml(RAMP, {"cube": (CORNERS, QUADS)})),
        ("`groups['a'][0]` is 6, which is out of range", lambda: lodestar.Mesh(CORNERS, QUADS, groups={"a": [6]})),
        ("`groups['a']` must be indices or a mask of 6", lambda: lodestar.Mesh(CORNERS, QUADS, groups={"a": [True]})),
        ("the group `a` has no faces", lambda: lodestar.Mesh(CORNERS, QUADS, groups={"a": []})),
        ("`colors` has 2 rows", lambda: lodestar.Mesh(CORNERS, QUADS, colors=CORNERS[:2])),
        ("`what` must be one of", lambda: result.save("u.npy", "errors")),
        ("must end in .npy", lambda: result.save("u.docx")),
        ("run without `gradient`", lambda: result.save("g.npy", "gradient")),
        ("run without `totals`", lambda: result.totals),
    ]:
        with refuses(words):
            mistake()


def test_other_files_come_from_the_folder_and_a_mesh_left_over_is_told():
    Path("parts").mkdir()
    Path("parts/cube.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4\nf 2 3 4")
    with pytest.warns(lodestar.LodestarWarning, match="does not name the mesh `cube`"):
        assert lodestar.Scene.from_toml(RAMP, {"cube": (CORNERS, QUADS)}, folder="parts").bounds.max() == 1
    assert lodestar.Scene.from_toml(RAMP, {"./cube.obj": (CORNERS, QUADS)}, folder="parts").bounds.max() == 4


def test_groups_and_colours_reach_the_scene():
    entries = ["group = 'left'\ndirichlet = 1", "group = 'right'\ndirichlet = 9", "neumann = 0"]
    text = "format = 1\ndimension = 3\n" + "".join(f"[[boundary]]\nmesh = 'm'\n{entry}\n" for entry in entries)
    mesh = lodestar.Mesh(CORNERS, TRIANGLES, groups={"left": [9, 8], "right": np.arange(12) >= 10})
    result = lodestar.Scene.from_toml(text, {"m": mesh}).solve(points=POINTS, wpp=512, method="uniform")
    assert_within_errors(result.values[..., 0], result.stderr[..., 0], 1 + 2 * result.positions[..., 0])

    painted = RAMP.replace("x + 2*y - z", "vertex_colors")
    for colors, slope in [(50 * CORNERS, 50), ((51 * CORNERS).astype(np.uint8), 0.2)]:
        scene = lodestar.Scene.from_toml(painted, {"cube.obj": lodestar.Mesh(CORNERS, QUADS, colors=colors)})
        result = scene.solve(points=POINTS, wpp=512, method="uniform")
        assert_within_errors(result.values, result.stderr, slope * result.positions)


@pytest.mark.parametrize("faces", [[[0, 1], [1, 3], [3, 2], [2, 0]], [[0, 1, 3], [0, 3, 2]]])
def test_in_2d_segments_or_an_outline_bound_the_domain(faces):
    scene = cube(CORNERS[:4, :2], faces, RAMP.replace("= 3", "= 2"))
    with pytest.warns(lodestar.LodestarWarning, match="1 of the 3 points are outside"):
        result = scene.solve(points=[[1, 2], [5, 5], [3, 1]], wpp=512, method="uniform", gradient=True)
    assert result.gradient.shape == (3, 1, 1, 2) and np.isnan(result.values[1, 0, 0])
    assert_within_errors(result.values[..., 0], result.stderr[..., 0], result.positions @ [1, 2])
    with refuses("`points[0]` must have z = 0"):
        scene.solve(points=[[1, 1, 1]])
