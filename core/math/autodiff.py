"""Arrays that carry their own derivatives, so that a term is written as its value alone.

The first axis is time. A sample depends on the unknowns of a few nearby samples only, and just those
derivatives are kept. So the cost grows with the number of samples and not with its square.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import arrays
from .arrays import Floats, Ints

Value: TypeAlias = Any
"""A `Dual` or a plain array. The same numpy code runs on both, and much faster on the second."""


class JacobianBlock(NamedTuple):
    """`slopes[k, t]` is the derivative of sample `t` by the unknown `starts[t] + k`."""

    starts: Ints
    jacobian: Floats


class Dual(NDArrayOperatorsMixin):
    def __init__(self, value: Floats, blocks: Iterable[JacobianBlock]) -> None:
        self.value = value
        merged: dict[tuple[bytes, int], JacobianBlock] = {}
        for starts, slopes in blocks:
            if slopes.shape[1:] != value.shape:
                slopes = np.broadcast_to(slopes, (len(slopes), *value.shape))
            if len(starts) != len(value):
                starts = np.broadcast_to(starts, len(value))
            key = starts.tobytes(), len(slopes)
            merged[key] = JacobianBlock(starts, merged[key].jacobian + slopes if key in merged else slopes)
        self.blocks = list(merged.values())

    @staticmethod
    def unknown(value: Floats, first: int) -> "Dual":
        """Unknowns (samples, width), which are numbered from `first`."""
        samples, width = value.shape
        return Dual(value, [JacobianBlock(first + width * np.arange(samples), np.eye(width)[:, None])])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Dual":
        """Time is taken by a slice or an array, and so stays the first axis."""
        index = index if isinstance(index, tuple) else (index,)
        rows = slice(None) if index[0] is ... else index[0]
        return Dual(
            self.value[index], (JacobianBlock(own.starts[rows], own.jacobian[:, *index]) for own in self.blocks)
        )

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Value, **options: Any) -> Any:
        options.pop("out", None)  # `+=` makes a new one, since slopes are shared
        if ufunc is np.matmul:
            return bilinear(np.matmul, *inputs)
        if method != "__call__" or options or ufunc not in _PARTIALS:
            return NotImplemented
        values = [value_of(own) for own in inputs]
        result = ufunc(*values)
        partials = (
            partial(*values, result)
            for own, partial in zip(inputs, _PARTIALS[ufunc], strict=True)
            if isinstance(own, Dual)
        )
        duals = (own for own in inputs if isinstance(own, Dual))
        return Dual(result, (block for own, by in zip(duals, partials, strict=True) for block in own.scaled(by)))

    def scaled(self, factor: Floats | None) -> Iterator[JacobianBlock]:
        return (own if factor is None else JacobianBlock(own.starts, own.jacobian * factor) for own in self.blocks)

    def mapped(self, linear: Callable[[Floats], Floats]) -> Iterator[JacobianBlock]:
        return (JacobianBlock(own.starts, linear(own.jacobian)) for own in self.blocks)

    def sum(self, axis: int) -> "Dual":
        """Along an axis other than time, counted from the end."""
        return Dual(self.value.sum(axis), self.mapped(lambda slopes: slopes.sum(axis)))


# By each input, given the inputs and the result. None stands for 1.
_PARTIALS: dict[np.ufunc, Sequence[Callable[..., Any]]] = {
    np.add: (lambda *_: None, lambda *_: None),
    np.subtract: (lambda *_: None, lambda *_: -1.0),
    np.multiply: (lambda a, b, r: b, lambda a, b, r: a),
    np.true_divide: (lambda a, b, r: 1 / b, lambda a, b, r: -r / b),
    np.power: (lambda a, b, r: b * a ** (b - 1), lambda a, b, r: r * np.log(np.maximum(a, arrays.TINY))),
    np.maximum: (lambda a, b, r: a >= b, lambda a, b, r: a < b),
    np.minimum: (lambda a, b, r: a <= b, lambda a, b, r: a > b),
    np.arctan2: (lambda y, x, r: x / (x * x + y * y + arrays.TINY), lambda y, x, r: -y / (x * x + y * y + arrays.TINY)),
    np.negative: (lambda *_: -1.0,),
    np.absolute: (lambda a, r: np.sign(a),),
    np.sqrt: (lambda a, r: 0.5 / np.maximum(r, arrays.TINY),),
    np.exp: (lambda a, r: r,),
    np.sin: (lambda a, r: np.cos(a),),
    np.cos: (lambda a, r: -np.sin(a),),
    np.tanh: (lambda a, r: 1 - r * r,),
}


def value_of(value: Value) -> Any:
    return value.value if isinstance(value, Dual) else value


def bilinear(product: Callable[[Floats, Floats], Floats], a: Value, b: Value) -> Value:
    """The product rule, for a product that broadcasts over leading axes."""
    left, right = value_of(a), value_of(b)
    blocks = [*a.mapped(lambda slopes: product(slopes, right))] if isinstance(a, Dual) else []
    blocks += b.mapped(lambda slopes: product(left, slopes)) if isinstance(b, Dual) else []
    return Dual(product(left, right), blocks) if blocks else product(left, right)


def cross(a: Value, b: Value) -> Value:
    return bilinear(arrays.cross, a, b)


def dot(a: Value, b: Value) -> Value:
    return bilinear(arrays.dot, a, b)


def rotate(matrices: Value, vectors: Value) -> Value:
    if isinstance(vectors, np.ndarray) and vectors.ndim == 1:  # one product then serves every sample and slope
        return bilinear(
            lambda left, right: (left.reshape(-1, len(right)) @ right).reshape(left.shape[:-1]), matrices, vectors
        )
    return bilinear(lambda left, right: np.einsum("...ij,...j->...i", left, right), matrices, vectors)


def transposed(matrices: Value) -> Value:
    if isinstance(matrices, Dual):
        return Dual(transposed(matrices.value), matrices.mapped(transposed))
    return matrices.swapaxes(-1, -2)


def length(vectors: Value) -> Value:
    return np.sqrt(dot(vectors, vectors) + arrays.TINY**2)


def stack(parts: Sequence[Value], axis: int = -1) -> Value:
    """Like `np.stack`, on an axis counted from the end."""
    value = np.stack(np.broadcast_arrays(*map(value_of, parts)), axis)
    blocks: dict[tuple[bytes, int], JacobianBlock] = {}
    for place, part in enumerate(parts):
        for starts, slopes in part.blocks if isinstance(part, Dual) else ():
            starts = starts if len(starts) == len(value) else np.broadcast_to(starts, len(value))
            if (key := (starts.tobytes(), len(slopes))) not in blocks:
                blocks[key] = JacobianBlock(starts, np.zeros((len(slopes), *value.shape)))
            np.moveaxis(blocks[key].jacobian, axis, 0)[place] = slopes
    return Dual(value, blocks.values()) if blocks else value


def sum_over_time(values: Value) -> Value:
    """(1, ...): the sum over time, which depends on all that any sample does."""
    if not isinstance(values, Dual):
        return values.sum(axis=0, keepdims=True)
    blocks = []
    for starts, slopes in values.blocks:
        first = int(starts.min())
        total = np.zeros((int(starts.max()) - first + len(slopes), *values.shape[1:]))
        np.add.at(total, starts - first + np.arange(len(slopes))[:, None], slopes)
        blocks.append(JacobianBlock(np.array([first]), total[:, None]))
    return Dual(sum_over_time(values.value), blocks)


def chain_rule(function: Callable[[Floats], Floats], slope: Callable[[Floats], Floats], at: Value) -> Value:
    """(samples, n): a function of numbers `at` (samples,) that knows its own slope, such as a spline."""
    if not isinstance(at, Dual):
        return function(at)
    return Dual(function(at.value), at[:, None].scaled(slope(at.value)))


def velocity(values: Value, step: float) -> Value:
    """On all samples but the first and the last, as is `acceleration`."""
    return (values[2:] - values[:-2]) / (2 * step)


def acceleration(values: Value, step: float) -> Value:
    return (values[2:] - 2 * values[1:-1] + values[:-2]) / step**2
