"""Seeded random problems with known answers, for calibrate.py."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Array = NDArray[np.float64]
POINTS = 8


@dataclass
class Problem:
    dimension: int
    scene: str
    files: dict[str, str] = field(default_factory=dict)
    # Each row of `points` has one of `values`.
    points: Array = field(default_factory=lambda: np.empty(0))
    values: Array = field(default_factory=lambda: np.empty(0))
    # These are the fluxes of some boundary entries, by their numbers.
    fluxes: dict[int, float] = field(default_factory=dict)
    # These are other numbers of the JSON, by their paths.
    report: dict[tuple[str | int, ...], float] = field(default_factory=dict)
    # Walks would take minutes.
    needs_grid: bool = False


def between_logs(random: Generator, low: float, high: float) -> float:
    return math.exp(random.uniform(math.log(low), math.log(high)))


def table(kind: str, *keys: str) -> str:
    return "\n".join([f"[[{kind}]]", *keys, ""])


class Block:
    """A box from the origin to `size` in its own coordinates, turned and moved at random."""

    def __init__(self, random: Generator, size: list[float]) -> None:
        self.size = np.array(size)
        self.dimension = len(size)
        is_turned = random.random() < 0.7
        noise = random.normal(size=(self.dimension, self.dimension))
        self.axes = np.linalg.qr(noise)[0] if is_turned else np.eye(self.dimension)
        self.origin = random.uniform(-3, 3, self.dimension)

    def own(self, axis: int) -> str:
        """Returns an expression for one of its own coordinates."""
        terms = zip(self.axes[axis], "xyz", self.origin, strict=False)
        return "(" + " + ".join(f"({gain})*({name} - ({origin}))" for gain, name, origin in terms) + ")"

    def normal(self, axis: int) -> str:
        terms = zip(self.axes[axis], "xyz", strict=False)
        return "(" + " + ".join(f"({gain})*n{name}" for gain, name in terms) + ")"

    def squared_distance(self, center: Array) -> str:
        return "(" + " + ".join(f"({self.own(axis)} - {at})^2" for axis, at in enumerate(center)) + ")"

    def place(self, own: Array) -> Array:
        return np.asarray(self.origin + own @ self.axes)

    def draw(self, random: Generator) -> Array:
        return np.asarray(random.uniform(0.02, 0.98, (POINTS, self.dimension)) * self.size)

    def mesh(self, boxes: list[tuple[Array, Array]] | None = None) -> str:
        """Returns an OBJ of some boxes in its own coordinates, or of itself."""
        rings = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
        lines: list[str] = []
        for number, (low, high) in enumerate(boxes or [(0 * self.size, self.size)]):
            corners = self.place(np.array(list(itertools.product(*zip(low, high, strict=True)))))
            lines += ["v " + " ".join(map(str, [*corner, 0][:3])) for corner in corners]
            kind, faces = ("l", [[0, 1, 3, 2, 0]]) if self.dimension == 2 else ("f", rings)
            first = 1 + number * len(corners)
            lines += [" ".join([kind, *(str(first + corner) for corner in face)]) for face in faces]
        return "\n".join(lines) + "\n"

    def face(self, axis: int, sign: int, condition: str) -> str:
        return table("boundary", 'mesh = "a.obj"', f'where = "{sign}*{self.normal(axis)} > 0.5"', condition)

    def rest(self, condition: str) -> str:
        return table("boundary", 'mesh = "a.obj"', condition)

    def between_ends(self) -> str:
        """Holds the first axis's near end 1 above its far end, and insulates the rest."""
        ends = self.face(0, -1, "dirichlet = 1") + self.face(0, 1, "dirichlet = 0")
        return ends + self.rest("neumann = 0")

    def problem(self, scene: str, own: Array, values: Array, fluxes: dict[int, float]) -> Problem:
        return Problem(self.dimension, scene, {"a.obj": self.mesh()}, self.place(own), values, fluxes)


def any_block(random: Generator) -> Block:
    return Block(random, list(random.uniform(0.5, 1.5, random.integers(2, 4))))


def manufactured(random: Generator, offset: float = 0) -> Problem:
    """u = offset + exp(aX) cos(aY) + bY³, with a Dirichlet, a Neumann and a Robin entry."""
    block = any_block(random)
    a, b, coefficient = random.uniform(1, 3), random.uniform(-2, 2), between_logs(random, 0.3, 10)
    x, y = block.own(0), block.own(1)
    u = f"({offset} + exp({a}*{x})*cos({a}*{y}) + ({b})*{y}^3)"
    along_x = f"{a}*exp({a}*{x})*cos({a}*{y})"
    along_y = f"(-{a}*exp({a}*{x})*sin({a}*{y}) + ({3 * b})*{y}^2)"
    scene = f'[pde]\nsource = "({6 * b})*{y}"\n'
    scene += block.face(0, 1, f'neumann = "{along_x}"')
    scene += block.face(1, 1, f'robin = {{ coefficient = {coefficient}, value = "{along_y} + {coefficient}*{u}" }}')
    scene += block.rest(f'dirichlet = "{u}"')

    width, height, depth = [*block.size, 1][:3]
    through_robin = depth * (3 * b * height**2 * width - math.expm1(a * width) * math.sin(a * height))
    through_dirichlet = -depth * math.sin(a * height)
    own = block.draw(random)
    values = offset + np.exp(a * own[:, 0]) * np.cos(a * own[:, 1]) + b * own[:, 1] ** 3
    return block.problem(scene, own, values, {1: through_robin, 2: through_dirichlet})


def offsets(random: Generator) -> Problem:
    return manufactured(random, between_logs(random, 10, 1e5))


def layers(random: Generator) -> Problem:
    """Materials in series, with contrasts of up to a thousand."""
    block = any_block(random)
    count = int(random.integers(2, 7))
    shares = np.array([between_logs(random, 0.01, 1) for _ in range(count)])
    edges = block.size[0] * np.concatenate([[0], np.cumsum(shares)]) / shares.sum()
    conductivities = [between_logs(random, 0.03, 30) for _ in range(count)]
    resistances = np.concatenate([[0], np.cumsum(np.diff(edges) / conductivities)])

    own = block.draw(random)
    values = 1 - np.interp(own[:, 0], edges, resistances) / resistances[-1]
    flux = float(np.prod(block.size[1:]) / resistances[-1])
    problem = block.problem(block.between_ends(), own, values, {0: flux})
    for layer, conductivity in enumerate(conductivities):
        low, high = -0.1 * block.size, 1.1 * block.size
        low[0], high[0] = edges[layer : layer + 2]
        problem.files[f"{layer}.obj"] = block.mesh([(low, high)])
        problem.scene += table("material", f'mesh = "{layer}.obj"', f"conductivity = {conductivity}")
    return problem


def squares(block: Block, boxes: list[tuple[Array, Array]], conductivity: float, flux: float) -> Problem:
    """Only the flux is known."""
    scene = block.between_ends()
    problem = block.problem(scene, np.array([[0.47, 0.41]]), np.array([np.nan]), {0: flux})
    for number, box in enumerate(boxes):
        problem.files[f"{number}.obj"] = block.mesh([box])
        problem.scene += table("material", f'mesh = "{number}.obj"', f"conductivity = {conductivity}")
    problem.needs_grid = True
    return problem


def arrays(random: Generator) -> Problem:
    """Square inclusions that fill a quarter of the area (Obnosov, 1999)."""
    count, k = int(random.integers(1, 10)), between_logs(random, 1e-3, 1e3)
    corners = [np.array(corner) for corner in itertools.product(range(count), repeat=2)]
    boxes = [((corner + 0.25) / count, (corner + 0.75) / count) for corner in corners]
    return squares(Block(random, [1, 1]), boxes, k, math.sqrt((1 + 3 * k) / (3 + k)))


def checkerboards(random: Generator) -> Problem:
    """Materials that meet at corners (Keller, 1964)."""
    count, k = int(random.choice([2, 4])), between_logs(random, 2, 1e3)
    corners = [np.array(corner) for corner in itertools.product(range(count), repeat=2) if sum(corner) % 2]
    boxes = [(corner / count, (corner + 1) / count) for corner in corners]
    return squares(Block(random, [1, 1]), boxes, k, math.sqrt(k))


def plates(random: Generator) -> Problem:
    """A heated plate, held at 0 on both sides."""
    thickness = between_logs(random, 5e-4, 0.1)
    block = Block(random, [thickness, 1, 1][: random.integers(2, 4)])
    scene = f"[pde]\nsource = {-8 / thickness**2}\n"
    scene += block.face(0, -1, "dirichlet = 0") + block.face(0, 1, "dirichlet = 0") + block.rest("neumann = 0")
    own = block.draw(random)
    shares = own[:, 0] / thickness
    return block.problem(scene, own, 4 * shares * (1 - shares), {0: -4 / thickness})


def boundary_layers(random: Generator) -> Problem:
    block = any_block(random)
    k = between_logs(random, 20, 2000)
    scene = f"[pde]\nscreening = {k * k}\n" + block.face(0, -1, "dirichlet = 1") + block.rest("neumann = 0")
    own = block.draw(random)
    own[:, 0] = random.uniform(0.05, 2, POINTS) / k
    return block.problem(scene, own, np.exp(-k * own[:, 0]), {})


def small_sources(random: Generator) -> Problem:
    """A unit of power in a narrow Gaussian, or in a small ball."""
    block = any_block(random)
    center = random.uniform(0.3, 0.7, block.dimension) * block.size
    radius = between_logs(random, 3e-4, 0.02)
    square = block.squared_distance(center)
    if random.random() < 0.5:
        source = f"-exp(-{square}/{radius**2})/{(math.pi * radius**2) ** (block.dimension / 2)}"
    else:
        volume = math.pi * radius**2 * (1 if block.dimension == 2 else 4 * radius / 3)
        source = f"-({square} < {radius**2})/{volume}"
    u = f"-log({square})/(4*pi)" if block.dimension == 2 else f"1/(4*pi*sqrt({square}))"
    scene = f'[pde]\nsource = "{source}"\n' + block.rest(f'dirichlet = "{u}"')

    own = block.draw(random)
    distances = np.linalg.norm(own - center, axis=1)
    values = -np.log(distances) / math.tau if block.dimension == 2 else 1 / (4 * math.pi * distances)
    return block.problem(scene, own, np.where(distances > 5 * radius, values, np.nan), {0: -1})


def wires(random: Generator) -> Problem:
    """A fine wire at 1. Its polygon has the capacity of the circle."""
    block = Block(random, [1, 1])
    center, radius, sides = random.uniform(0.3, 0.7, 2), between_logs(random, 2e-5, 0.01), 32
    capacity = math.gamma(1 + 1 / sides) / math.gamma(1 - 1 / sides) / math.gamma(1 + 2 / sides)
    angles = np.arange(sides) * math.tau / sides
    ring = block.place(center + radius / capacity * np.column_stack([np.cos(angles), np.sin(angles)]))
    scene = table("boundary", 'mesh = "wire.obj"', "dirichlet = 1")
    scene += block.rest(f'dirichlet = "log({block.squared_distance(center)})/({2 * math.log(radius)})"')

    own = block.draw(random)
    distances = np.linalg.norm(own - center, axis=1)
    values = np.where(distances > 2 * radius, np.log(distances) / math.log(radius), np.nan)
    problem = block.problem(scene, own, values, {0: -math.tau / math.log(radius)})
    vertices = "".join(f"v {x} {y} 0\n" for x, y in ring)
    problem.files["wire.obj"] = vertices + "l " + " ".join(str(1 + at % sides) for at in range(sides + 1)) + "\n"
    return problem


def contacts(random: Generator) -> Problem:
    """A heated body on a cooled one, through a contact. Its peak lies at its far end, or within it."""
    block = any_block(random)
    length, section = block.size[0], float(np.prod(block.size[1:]))
    edge = random.uniform(0.3, 0.7) * length
    heated, cooled = (between_logs(random, 0.3, 3) for _ in range(2))
    resistance, power = between_logs(random, 0.01, 1), random.uniform(0.5, 2)
    rate = power / (section * edge)
    # The heated end is insulated, or is held at 0 as the other is.
    is_held = random.random() < 0.5
    beyond = resistance + (length - edge) / cooled
    peak = edge * (edge / (2 * heated) + beyond) / (edge / heated + beyond) if is_held else 0
    through = rate * (edge - peak)
    top = through * beyond + rate * (edge - peak) ** 2 / (2 * heated)

    def exact(x: Array) -> Array:
        within = top - rate * (x - peak) ** 2 / (2 * heated)
        return np.asarray(np.where(x < edge, within, through * (length - x) / cooled))

    scene = block.face(0, 1, "dirichlet = 0") + block.face(0, -1, "dirichlet = 0" if is_held else "neumann = 0")
    scene += block.rest("neumann = 0") + table("contact", "between = [1, 2]", f"resistance = {resistance}")
    scene += table("material", 'mesh = "0.obj"', f"conductivity = {heated}", f"power = {power}")
    scene += table("material", 'mesh = "1.obj"', f"conductivity = {cooled}")
    own = block.draw(random)
    problem = block.problem(scene, own, exact(own[:, 0]), {0: -through * section})
    for body, ends in enumerate([(0, edge), (edge, length)]):
        low, high = -0.1 * block.size, 1.1 * block.size
        low[0], high[0] = ends
        problem.files[f"{body}.obj"] = block.mesh([(low, high)])
    step = through * (length - edge) / cooled
    problem.report = {
        ("bodies", 0, "mean"): top - rate * ((edge - peak) ** 3 + peak**3) / (6 * heated * edge),
        ("bodies", 0, "max"): top,
        ("bodies", 1, "mean"): step / 2,
        ("bodies", 1, "max"): step,
        ("boundaries", 2, "max"): top,
    }
    return problem


def matrices(random: Generator) -> Problem:
    """Four conductors, each round the one before, which bound two rings in 2D and two shells in 3D."""
    dimension = int(random.integers(2, 4))
    radii = np.cumprod(random.uniform(1.3, 2, 4))
    center = list(map(float, random.uniform(-3, 3, dimension)))
    scene = ""
    for radius in radii:
        scene += table("boundary", f"ball = {{ center = {center}, radius = {radius} }}", "dirichlet = 1")
    problem = Problem(dimension, scene)
    problem.points = np.array([center]) + np.eye(dimension)[:1] * (radii[0] + radii[1]) / 2
    problem.values = np.array([np.nan])
    for inner in (0, 2):
        near, far = radii[inner : inner + 2]
        capacity = math.tau / math.log(far / near) if dimension == 2 else 2 * math.tau / (1 / near - 1 / far)
        problem.report |= {("matrix", inner, inner): capacity, ("matrix", inner + 1, inner): -capacity}
    return problem


Family = Callable[[Generator], Problem]
SUITES: dict[str, list[Family]] = {
    "values": [manufactured, offsets, layers, arrays, checkerboards, plates, boundary_layers, small_sources, wires],
    "bodies": [contacts, matrices],
}
