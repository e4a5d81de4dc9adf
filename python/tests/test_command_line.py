"""Python gives what the command line gives."""

import inspect
import os
import re
import subprocess
from pathlib import Path

import lodestar
import numpy as np
import pytest
from shapes import CORNERS, RAMP, TRIANGLES, cube

OUTPUTS = "--out u.npy --stderr e.npy --gradient g.npy --gradient-stderr h.npy"


def assert_same(result, report):
    arrays = {"u": result.values, "e": result.stderr, "g": result.gradient, "h": result.gradient_stderr}
    for name, array in arrays.items():
        stored = np.load(f"{name}.npy")
        assert (array.shape, array.dtype) == (stored.shape, stored.dtype)
        assert array.tobytes() == stored.tobytes()
    untimed = [
        {key: value for key, value in own.items() if "seconds" not in key} for own in (result.statistics, report)
    ]
    assert untimed[0] == untimed[1]


@pytest.mark.parametrize(
    "scene, keywords",
    [
        ("exact", dict(res=24, wpp=12, seed=5)),
        ("dusk", dict(res="20x12", wpp=6, seed=2**63 + 1, method="full")),
        ("spiral", dict(res=32, tolerance=0.003)),
        ("bridge", dict(wpp=1, grid_memory=512)),
        ("maze", dict(res=16, wpp=24, method="guided", mis="fixed", reflection="off", lobes=4, train_wpp=8)),
        ("maze", dict(res=16, wpp=8, preset="authors", epsilon=0.001)),
        ("embers", dict(res=16, wpp=24, guided_depth=3, control_variate="off", stratified="off")),
        ("embers", dict(res=16, wpp=24, guiding="off", adaptive="off")),
        ("embers", dict(res=16, wpp=8, reuse="off")),
    ],
)
def test_one_seed_gives_the_same_bits(program, scene, keywords):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in keywords.items())
    report, _ = program(f"{scene} {flags} --backend cpu {OUTPUTS}")
    assert_same(lodestar.Scene.open(scene).solve(**keywords, backend="cpu", gradient=True), report)


def test_arrays_give_the_bits_of_their_file_at_points(program):
    corners = CORNERS + np.random.default_rng(1).uniform(-0.3, 0.3, CORNERS.shape)
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + [f"f {a} {b} {c}" for a, b, c in TRIANGLES + 1]
    Path("cube.obj").write_text("\n".join(lines))
    Path("cube.toml").write_text(RAMP)
    points = np.random.default_rng(2).uniform(1, 3, (9, 3))
    np.savetxt("points.csv", points, delimiter=",")
    report, _ = program(f"cube.toml --points points.csv --wpp 32 --backend cpu {OUTPUTS}")
    os.remove("cube.obj")
    assert_same(cube(corners).solve(points=points, wpp=32, backend="cpu", gradient=True), report)


def test_the_totals_and_the_files_are_the_same(program):
    report, _ = program("bridge --res 16 --wpp 2 --backend cpu --totals --surface its.vtk --out its.csv")
    result = lodestar.Scene.open("bridge").solve(res=16, wpp=2, backend="cpu", totals=True, surface=True)
    assert [vars(total) for total in result.totals.boundaries] == report["boundaries"]
    assert result.totals.imbalance == report["totals"]["imbalance"] and result.totals.from_afar is None
    result.save("own.vtk", "surface")
    result.save(Path("own.csv"))
    assert all(Path(f"own.{kind}").read_bytes() == Path(f"its.{kind}").read_bytes() for kind in ("vtk", "csv"))


def test_the_bodies_the_matrix_and_the_report_are_the_same(program):
    box = "box = { min = [0, 0], max = [2, 1] }"
    Path("bar.toml").write_text(f"""format = 1
dimension = 2
material = [{{ name = "<i>heater", {box}, conductivity = 3, power = 12 }}]
boundary = [
    {{ name = "left", {box}, where = "x < 0.01", dirichlet = 0 }},
    {{ name = "right", {box}, where = "x > 1.99", dirichlet = 0 }},
    {{ {box}, neumann = 0 }},
]""")
    report, _ = program("bar.toml --res 16 --wpp 2 --backend cpu --matrix --report its.html")
    result = lodestar.Scene.open("bar.toml").solve(res=16, wpp=2, backend="cpu", totals=True, matrix=True)
    (heater,) = result.totals.bodies
    assert heater.max == report["bodies"][0]["max"] == pytest.approx(1) and heater.max_at[0] == pytest.approx(1)
    assert result.matrix.names == ("left", "right") and result.matrix.values.tolist() == report["matrix"]["values"]
    assert result.matrix.values.ravel() == pytest.approx([1.5, -1.5, -1.5, 1.5])
    result.save_report("own.html")
    page = Path("own.html").read_text()
    assert page == Path("its.html").read_text() and "&lt;i&gt;heater" in page and "<i>" not in page


@pytest.mark.parametrize("name", ["gone.toml", "mazes", "broken.toml", "aside.toml"])
def test_a_failure_has_the_same_message(program, name):
    Path("broken.toml").write_text("format = 1\ndimension = three")
    box = "[[boundary]]\nbox = { min = [0, 0], max = [1, 1] }\ndirichlet = 1"
    Path("aside.toml").write_text(f"format = 1\ndimension = 2\n{box}\n[slice]\ncenter = [9, 9]\nu = [1, 0]\nv = [0, 1]")
    with pytest.raises(lodestar.Error) as raised:
        lodestar.Scene.open(name).solve()
    assert program(name) == (None, f"error: {raised.value}\n")


def test_warnings_have_the_same_words_and_point_at_the_caller(program):
    Path("open.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3\nf 1 2 4\nf 1 3 4")
    _, printed = program("open.obj --res 4 --wpp 8 --tolerance 1e-9 --method uniform")
    with pytest.warns(lodestar.LodestarWarning) as caught:
        lodestar.Scene.open("open.obj").solve(res=4, wpp=8, tolerance=1e-9, method="uniform")
    assert [f"warning: {warning.message}" for warning in caught] == printed.splitlines() and len(caught) >= 2
    assert {warning.filename for warning in caught} == {__file__}


def test_every_flag_is_a_keyword():
    text = subprocess.check_output([os.environ.get("LODESTAR", "lodestar"), "solve", "-h"], text=True)
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +--([a-z-]+)", text, re.MULTILINE)}
    keywords = set(inspect.signature(lodestar.Scene.solve).parameters)
    assert flags - keywords == {"out", "stderr", "gradient_stderr", "json", "figure", "figure_size", "report"}
    assert all(name in lodestar.Scene.solve.__doc__ for name in keywords - {"self"})


def test_a_scene_names_its_method_and_its_figure_says_so(tmp_path):
    result = lodestar.Scene.open("maze").solve(res=8, wpp=2)
    result.save_figure(tmp_path / "maze.svg", size=(400, 300))
    assert result.method == "guided" and ">guided<" in (tmp_path / "maze.svg").read_text()
