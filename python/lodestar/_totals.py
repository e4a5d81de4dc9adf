"""What flows through each boundary."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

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


@dataclass(frozen=True, repr=False)
class Totals:
    """What enters and leaves the domain. `totals["air"]` or `totals[0]` is one boundary's, and it prints as a table.

    Attributes:
        boundaries: In the scene's order.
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

    def total(own: dict[str, Any]) -> Total:
        return Total(own["name"], *(number(own[key]) for key in ("area", "mean", "mean_error", "flux", "flux_error")))

    whole = {
        key: None if given is None else number(given)
        for key, given in report["totals"].items()
        if key in Totals.__annotations__
    }
    return Totals(boundaries=tuple(map(total, report["boundaries"])), _table=table, **whole)
