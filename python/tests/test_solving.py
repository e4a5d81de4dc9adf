"""What a result holds, and what a kept solver keeps."""

import base64
import io
import re
from pathlib import Path

import lodestar
import matplotlib.image
import numpy as np
import pytest
from shapes import QUICK, RAMP, assert_within_errors, cube, ramp

TILTED = lodestar.Slice(center=[2, 2, 2], u=[1, 0, 1], v=[0, 0.5, 0])


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_any_slice_gives_the_closed_form(backend):
    result = cube().solve(slice=TILTED, res=(6, 4), wpp=512, method="uniform", gradient=True, backend=backend)
    assert result.statistics["backend"] == backend
    np.testing.assert_allclose(result.positions[0, 0], [2 - 5 / 6, 2 + 3 / 8, 2 - 5 / 6])
    assert_within_errors(result.values[..., 0], result.stderr[..., 0], ramp(result.positions))
    misses = abs(result.gradient - [1, 2, -1])
    assert np.all(misses < 5 * result.gradient_stderr) and result.gradient_stderr.max() < 1


def test_the_usual_resolution_follows_the_slice():
    assert cube().solve(slice=TILTED, wpp=1, method="uniform").values.shape == (91, 256, 1)


def test_the_surface_is_a_mesh_with_its_values():
    surface = cube().solve(**QUICK, surface=True).surface
    a, b, c = surface.vertices[surface.faces.T]
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(96)
    np.testing.assert_allclose(surface.values[:, 0], ramp(surface.vertices), atol=1e-5)
    assert surface.boundaries.shape == (len(surface.faces),)
    # A given value's only error is its rounding.
    np.testing.assert_allclose(surface.stderr, np.spacing(np.abs(surface.values)) / 2, rtol=1e-6, atol=1e-30)


def test_a_kept_solver_keeps_its_field_and_its_grid():
    scene = cube()
    solver, keywords = scene.solver(), dict(res=24, wpp=16, method="full", backend="cpu")
    fresh, first, second = (own.solve(**keywords) for own in (scene, solver, solver))
    assert first.values.tobytes() == fresh.values.tobytes() != second.values.tobytes()
    assert second.statistics["training_steps"] > first.statistics["training_steps"] and second.relmse < first.relmse

    solver = lodestar.Scene.open("spiral").solver()
    fine, coarse = (solver.solve(res=16, tolerance=tolerance) for tolerance in (0.0005, 0.05))
    assert coarse.statistics["grid"]["unknowns"] >= fine.statistics["grid"]["unknowns"]


def test_a_result_shows_as_a_picture():
    result = cube(text=RAMP.replace("- z", "+ z")).solve(res=(32, 16), wpp=4, method="hybrid")
    picture = matplotlib.image.imread(io.BytesIO(result._repr_png_()))
    assert picture.shape == (256, 512, 4)
    assert np.array_equal(picture[::16, ::16, 3] == 0, np.isnan(result.values[..., 0]))
    assert picture[16, -32, :3].sum() > 2 > 0.5 > picture[-17, 32, :3].sum()
    assert base64.b64encode(result._repr_png_()).decode() in result._repr_html_() and "hybrid" in repr(result)
    points = cube().solve(points=[[1, 1, 1]], wpp=2, method="uniform")
    assert points._repr_png_() is None and points._repr_html_() is None


def test_the_manuals_examples_run_and_are_right():
    page = Path(__file__).parents[2] / "docs/python.md"
    examples, names = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL), {}
    for example in examples:
        exec(example, names)
    assert len(examples) == 3 and Path("tube.vtk").exists() and Path("sweep.png").exists()

    def watts(h):
        return 80 * 2 * np.pi * 0.04 / (np.log(3) / 15 + 1 / (0.03 * h))

    def temperature(h, radius):
        return 100 - watts(h) * np.log(radius / 10) / (2 * np.pi * 0.04 * 15)

    # The tube's 128 sides lie within 0.03% of the circles.
    result, films = names["result"], names["films"]
    assert result.totals["bore"].flux == pytest.approx(watts(500), rel=0.002) and round(watts(500)) == 144
    for own in (result, names["layer"]):
        truth = temperature(500, np.linalg.norm(own.positions[..., :2], axis=-1))
        assert_within_errors(own.values[..., 0], own.stderr[..., 0], truth, bias=0.0003 * 80)
    np.testing.assert_allclose(names["watts"], watts(films), rtol=0.002)
    np.testing.assert_allclose(names["middles"], temperature(films, 20), rtol=0.002)
