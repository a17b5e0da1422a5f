"""Three-vectors as tuples, which compiled code keeps in registers."""

import math
from collections.abc import Sequence

from dynamics.arrays import Array
from dynamics.compiled.caching import inlined

Triple = tuple[float, float, float]
Matrix = tuple[Triple, Triple, Triple]
ZERO = (0.0, 0.0, 0.0)


def as_triple(values: Array | Sequence[float], factor: float = 1.0) -> Triple:
    """As plain floats, so that compiled code meets one type and is compiled once."""
    x, y, z = (factor * float(value) for value in values)
    return x, y, z


def as_matrix(rows: Array) -> Matrix:
    return as_triple(rows[0]), as_triple(rows[1]), as_triple(rows[2])


@inlined
def plus(a: Triple, factor: float, b: Triple) -> Triple:
    """a + factor * b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def times(factor: float, a: Triple) -> Triple:
    return factor * a[0], factor * a[1], factor * a[2]


@inlined
def dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def length(a: Triple) -> float:
    return math.sqrt(dot(a, a))


@inlined
def unit(a: Triple) -> Triple:
    return times(1 / length(a), a)


@inlined
def combine(axes: Matrix, parts: Triple) -> Triple:
    """The vector with these components along these axes."""
    return plus(plus(times(parts[0], axes[0]), parts[1], axes[1]), parts[2], axes[2])


@inlined
def resolve(axes: Matrix, a: Triple) -> Triple:
    """The vector's components along these axes."""
    return dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)


@inlined
def row_triple(array: Array, row: int, column: int) -> Triple:
    return array[row, column], array[row, column + 1], array[row, column + 2]


@inlined
def put(array: Array, row: int, column: int, a: Triple) -> None:
    array[row, column], array[row, column + 1], array[row, column + 2] = a
