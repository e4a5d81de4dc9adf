"""What flows through each boundary, and how hot each body gets."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Number = Any
"""A float; for a problem in colour, an array of three."""


@dataclass(frozen=True)
class Total:
    """Of one `[[boundary]]`. Each error is a standard one, with the known bias.

    `area` is a length in 2D, `mean` is that of u, and `flux` is the integral of k ∂u/∂n: what enters is positive.
    """

    name: str
    area: float
    mean: Number
    mean_error: Number
    flux: Number
    flux_error: Number
    min: Number = np.nan
    min_error: Number = np.nan
    max: Number = np.nan
    max_error: Number = np.nan


@dataclass(frozen=True, eq=False)
class Body:
    """What one `[[material]]` holds of the domain. `volume` is an area in 2D.

    `min_at` and `max_at` are the places of the extremes; for a problem in colour, each has a row for each channel.
    An extreme at a point source has no bound, and is NaN.
    """

    name: str
    volume: float
    mean: Number
    mean_error: Number
    min: Number
    min_error: Number
    max: Number
    max_error: Number
    min_at: NDArray[np.float64]
    max_at: NDArray[np.float64]


@dataclass(frozen=True, repr=False, eq=False)
class Matrix:
    """The conductances or capacitances between the constant Dirichlet boundaries. It prints as a table.

    `values[i, j]` is the flux of `names[i]` when `names[j]` is at 1, and all else that drives the problem is 0.
    """

    names: tuple[str, ...]
    values: NDArray[np.float64]
    errors: NDArray[np.float64]
    _table: str

    def __repr__(self) -> str:
        return self._table


@dataclass(frozen=True, repr=False)
class Totals:
    """What enters and leaves the domain. `totals["air"]` or `totals[0]` is one boundary's, and it prints as a table.

    Attributes:
        boundaries: In the scene's order.
        bodies: Likewise, one for each material.
        generated: What sources make, less what screening takes.
        from_afar: In open space in 3D, what comes in from infinity; otherwise None.
        imbalance: The sum of all these, which is zero for the true solution.
        conductance: Where two constant values drive all the flux, the flux for each unit between them; otherwise None.
    """

    boundaries: tuple[Total, ...]
    generated: Number
    generated_error: Number
    from_afar: Number | None
    from_afar_error: Number | None
    imbalance: Number
    conductance: Number | None
    conductance_error: Number | None
    _table: str = field(compare=False)
    bodies: tuple[Body, ...] = field(default=(), compare=False)

    def __getitem__(self, key: str | int) -> Total:
        if not isinstance(key, str):
            return self.boundaries[key]
        names = [total.name for total in self.boundaries]
        if names.count(key) != 1:
            raise KeyError(f"{names.count(key)} boundaries are called {key!r}, among {names}")
        return self.boundaries[names.index(key)]

    def __repr__(self) -> str:
        return self._table


def totals_of(report: dict[str, Any], table: str) -> Totals:
    """From the command line's JSON, in which a NaN is null."""

    def number(given: float | list[float] | None) -> Number:
        return np.array(given, dtype=float)[()]

    def keys_of(own: dict[str, Any]) -> dict[str, Any]:
        return {key: given if key == "name" else number(given) for key, given in own.items()}

    whole = {
        key: None if given is None else number(given)
        for key, given in report["totals"].items()
        if key in Totals.__annotations__
    }
    boundaries = tuple(Total(**keys_of(own)) for own in report["boundaries"])
    bodies = tuple(Body(**keys_of(own)) for own in report["bodies"])
    return Totals(boundaries=boundaries, bodies=bodies, _table=table, **whole)


def matrix_of(report: dict[str, Any], table: str) -> Matrix:
    """Likewise."""
    own = report["matrix"]
    return Matrix(tuple(own["names"]), np.array(own["values"], float), np.array(own["errors"], float), table)
