import lodestar
import numpy as np

CORNERS = np.array([[x, y, z] for z in (0, 4) for y in (0, 4) for x in (0, 4)], dtype=float)
QUADS = np.array([[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]])
TRIANGLES = QUADS[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)

RAMP = "format = 1\ndimension = 3\n[[boundary]]\nmesh = 'cube.obj'\ndirichlet = 'x + 2*y - z'\n"
QUICK = dict(res=8, wpp=4, method="uniform", backend="cpu")


def ramp(positions):
    return positions @ [1, 2, -1]


def cube(vertices=CORNERS, faces=TRIANGLES, text=RAMP):
    return lodestar.Scene.from_toml(text, meshes={"cube.obj": (vertices, faces)})


def assert_within_errors(values, stderr, truth, bias=0.0):
    """No pixel is five errors out, and together they are not five of their own."""
    misses = (values - truth)[np.isfinite(values)]
    errors = np.hypot(stderr[np.isfinite(values)], bias)
    assert misses.size > 0 and np.all(abs(misses) <= 5 * errors)
    assert abs(misses.mean()) <= 5 * np.sqrt(np.sum(errors**2)) / misses.size + bias
