"""Arguments as people give them, checked and made into what the extension takes. Each error names its argument."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import Error

PathLike = str | os.PathLike[str]


def path(name: str, given: PathLike) -> str:
    try:
        return os.fsdecode(given)
    except TypeError:
        raise Error(f"`{name}` must be a path, not {type(given).__name__}") from None


def string(name: str, given: object) -> str:
    if not isinstance(given, str):
        raise Error(f"`{name}` must be a string, not {type(given).__name__}")
    try:
        given.encode()
    except UnicodeEncodeError as cause:
        raise Error(f"`{name}` is not valid Unicode at character {cause.start}") from None
    return given


def array(name: str, given: ArrayLike) -> NDArray[Any]:
    # A plain array would show the values that the mask hides.
    if np.ma.is_masked(given):
        raise Error(f"`{name}` has masked values")
    try:
        return np.asarray(given)
    except (ValueError, TypeError, RuntimeError) as cause:
        raise Error(f"`{name}` is not a regular array of numbers: {cause}") from None


def numbers(name: str, given: ArrayLike) -> NDArray[np.float64]:
    """Of any float or integer type, and finite in single precision, as the solver needs."""
    values = array(name, given)
    if values.dtype.kind not in "fiu":
        raise Error(f"`{name}` must hold floats or integers, not {values.dtype}")
    with np.errstate(over="ignore"):
        values = values.astype(np.float64)
    _require(name, values, abs(values) <= np.finfo(np.float32).max, "must be finite in single precision")
    return values


def indices(name: str, values: NDArray[np.float64], count: int, things: str) -> NDArray[np.uint32]:
    _require(name, values, values == np.floor(values), "must be a whole number")
    rule = f"is out of range: there are {count} {things}, counted from 0"
    _require(name, values, (values >= 0) & (values < count), rule)
    return values.astype(np.uint32)


def table(name: str, given: ArrayLike, widths: tuple[int, ...]) -> NDArray[np.float64]:
    """With at least one row, of one of these widths."""
    values = numbers(name, given)
    if values.ndim != 2 or values.shape[1] not in widths:
        shapes = " or ".join(f"(N, {width})" for width in widths)
        raise Error(f"`{name}` must have the shape {shapes}, not {values.shape}")
    if len(values) == 0:
        raise Error(f"`{name}` is empty")
    return values


def widths_of_point(dimension: int) -> tuple[int, ...]:
    return (2, 3) if dimension == 2 else (3,)


def in_space(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """With z = 0 where they have none."""
    return np.pad(points, [(0, 0)] * (points.ndim - 1) + [(0, 3 - points.shape[-1])])


def vector(name: str, given: ArrayLike, dimension: int) -> list[float]:
    values = numbers(name, given)
    if values.ndim != 1 or len(values) not in widths_of_point(dimension):
        raise Error(f"`{name}` must have the shape ({dimension},), not {values.shape}")
    return [float(value) for value in in_space(values)]


def _require(name: str, values: NDArray[np.float64], holds: NDArray[np.bool_], rule: str) -> None:
    if not holds.all():
        place = np.unravel_index(np.argmin(holds), holds.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise Error(f"`{name}{index}` is {values[place]:.12g}, which {rule}")
