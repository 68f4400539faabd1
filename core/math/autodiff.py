"""Forward-mode automatic differentiation with dual numbers, vectorised over time, with sparse Jacobians.

The first axis of every array is time. A sample depends only on the unknowns of a few nearby samples, and only those
derivatives are stored, so the cost is linear in the number of samples.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import arrays
from .arrays import Floats, Ints

Value: TypeAlias = Any
"""A `Dual` or a plain array. The same numpy code runs on both, and is much faster on a plain array."""


class JacobianBlock(NamedTuple):
    """A band of a Jacobian: `jacobian[k, t]` is the derivative of sample `t` by the unknown `starts[t] + k`."""

    starts: Ints
    jacobian: Floats


class Dual(NDArrayOperatorsMixin):
    """An array (samples, ...) with its Jacobian, which is the sum of `blocks`. It supports numpy's operators."""

    def __init__(self, value: Floats, blocks: Iterable[JacobianBlock]) -> None:
        self.value = value
        merged: dict[tuple[bytes, int], JacobianBlock] = {}
        for starts, jacobian in blocks:
            if jacobian.shape[1:] != value.shape:
                jacobian = np.broadcast_to(jacobian, (len(jacobian), *value.shape))
            if len(starts) != len(value):
                starts = np.broadcast_to(starts, len(value))
            key = starts.tobytes(), len(jacobian)
            merged[key] = JacobianBlock(starts, merged[key].jacobian + jacobian if key in merged else jacobian)
        self.blocks = list(merged.values())

    @staticmethod
    def unknown(value: Floats, first: int) -> "Dual":
        """Seed independent variables (samples, width) with an identity Jacobian, numbered from `first`."""
        samples, width = value.shape
        return Dual(value, [JacobianBlock(first + width * np.arange(samples), np.eye(width)[:, None])])

    @property
    def shape(self) -> tuple[int, ...]:
        return self.value.shape

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Dual":
        """Index time by a slice or an array, never an integer, so that it stays the first axis."""
        index = index if isinstance(index, tuple) else (index,)
        rows = slice(None) if index[0] is ... else index[0]
        blocks = (JacobianBlock(starts[rows], jacobian[:, *index]) for starts, jacobian in self.blocks)
        return Dual(self.value[index], blocks)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Value, **options: Any) -> Any:
        options.pop("out", None)  # Jacobians are shared between duals, so `+=` must not work in place
        if ufunc is np.matmul:
            return product_rule(np.matmul, *inputs)
        if method != "__call__" or options or ufunc not in _PARTIALS:
            return NotImplemented
        values = [value_of(operand) for operand in inputs]
        result = ufunc(*values)
        blocks = []
        for operand, partial in zip(inputs, _PARTIALS[ufunc], strict=True):
            if isinstance(operand, Dual):
                blocks += operand.scale_blocks(partial(*values, result))
        return Dual(result, blocks)

    def scale_blocks(self, factor: Floats | None) -> list[JacobianBlock]:
        return self.blocks if factor is None else self.map_blocks(lambda jacobian: jacobian * factor)

    def map_blocks(self, linear_map: Callable[[Floats], Floats]) -> list[JacobianBlock]:
        return [JacobianBlock(starts, linear_map(jacobian)) for starts, jacobian in self.blocks]

    def sum(self, axis: int) -> "Dual":
        """Sum along an axis other than time. `axis` must be negative."""
        return Dual(self.value.sum(axis), self.map_blocks(lambda jacobian: jacobian.sum(axis)))


# Each ufunc's partial derivative by each input, as a function of the inputs and the result r. None stands for 1.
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


def product_rule(product: Callable[[Floats, Floats], Floats], a: Value, b: Value) -> Value:
    """Evaluate and differentiate a bilinear `product`, which must broadcast over leading axes."""
    left, right = value_of(a), value_of(b)
    blocks = a.map_blocks(lambda jacobian: product(jacobian, right)) if isinstance(a, Dual) else []
    blocks += b.map_blocks(lambda jacobian: product(left, jacobian)) if isinstance(b, Dual) else []
    return Dual(product(left, right), blocks) if blocks else product(left, right)


def cross(a: Value, b: Value) -> Value:
    return product_rule(arrays.cross, a, b)


def dot(a: Value, b: Value) -> Value:
    return product_rule(arrays.dot, a, b)


def rotate(matrices: Value, vectors: Value) -> Value:
    if isinstance(vectors, np.ndarray) and vectors.ndim == 1:  # one BLAS call covers all samples and derivatives
        return product_rule(lambda m, v: (m.reshape(-1, len(v)) @ v).reshape(m.shape[:-1]), matrices, vectors)
    return product_rule(lambda m, v: np.einsum("...ij,...j->...i", m, v), matrices, vectors)


def transposed(matrices: Value) -> Value:
    if isinstance(matrices, Dual):
        return Dual(transposed(matrices.value), matrices.map_blocks(transposed))
    return matrices.swapaxes(-1, -2)


def length(vectors: Value) -> Value:
    return np.sqrt(dot(vectors, vectors) + arrays.TINY**2)


def stack(parts: Sequence[Value], axis: int = -1) -> Value:
    """`np.stack` with broadcasting. `axis` must be negative."""
    value = np.stack(np.broadcast_arrays(*map(value_of, parts)), axis)
    blocks: dict[tuple[bytes, int], JacobianBlock] = {}
    for index, part in enumerate(parts):
        for starts, jacobian in part.blocks if isinstance(part, Dual) else ():
            starts = starts if len(starts) == len(value) else np.broadcast_to(starts, len(value))
            if (key := (starts.tobytes(), len(jacobian))) not in blocks:
                blocks[key] = JacobianBlock(starts, np.zeros((len(jacobian), *value.shape)))
            np.moveaxis(blocks[key].jacobian, axis, 0)[index] = jacobian
    return Dual(value, blocks.values()) if blocks else value


def sum_over_time(values: Value) -> Value:
    """The sum over time, as one sample (1, ...). Its Jacobian is dense over the unknowns of all the samples."""
    if not isinstance(values, Dual):
        return values.sum(axis=0, keepdims=True)
    blocks = []
    for starts, jacobian in values.blocks:
        first = int(starts.min())
        total = np.zeros((int(starts.max()) - first + len(jacobian), *values.shape[1:]))
        np.add.at(total, starts - first + np.arange(len(jacobian))[:, None], jacobian)
        blocks.append(JacobianBlock(np.array([first]), total[:, None]))
    return Dual(sum_over_time(values.value), blocks)


def chain_rule(function: Callable[[Floats], Floats], derivative: Callable[[Floats], Floats], x: Value) -> Value:
    """`function(x)` (samples, n) for `x` (samples,), given the function's `derivative`. A spline is one use."""
    if not isinstance(x, Dual):
        return function(x)
    return Dual(function(x.value), x[:, None].scale_blocks(derivative(x.value)))


def velocity(values: Value, step: float) -> Value:
    """Central differences. Like `acceleration`, it leaves out the first and last samples."""
    return (values[2:] - values[:-2]) / (2 * step)


def acceleration(values: Value, step: float) -> Value:
    return (values[2:] - 2 * values[1:-1] + values[:-2]) / step**2
