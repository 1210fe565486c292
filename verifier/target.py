"""The point T = v·p + (1 − v)·o of a checked behaviour, in exact coordinates (docs/mathematics.md, 1 and 3)."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np

from verifier.certificate import Behaviour, InnerProducts, Quantum, Table
from verifier.errors import within_limit
from verifier.exact import Integers, Rationals, common_multiple, over_one_denominator
from verifier.schema import Limits

# [x, y or z; real or imaginary part; row; column]
PAULI = np.array(
    [
        [[[0, 1], [1, 0]], [[0, 0], [0, 0]]],
        [[[0, 0], [0, 0]], [[0, -1], [1, 0]]],
        [[[1, 0], [0, -1]], [[0, 0], [0, 0]]],
    ],
    dtype=object,
)


@dataclass(frozen=True, eq=False)
class Point:
    """Entry (i, j, …) is numerators[i, j, …] / (scale · axes[0][i] · axes[1][j] · …), a positive denominator."""

    numerators: Integers
    scale: int
    axes: list[Integers]

    def denominators(self) -> Integers:
        return reduce(np.multiply.outer, self.axes[1:], self.scale * self.axes[0])

    def inner(self, coefficients: Integers, limits: Limits) -> Fraction:
        """⟨coefficients, this point⟩."""
        total, denominator = coefficients * self.numerators, self.scale
        for axis in reversed(self.axes):
            multiple = common_multiple(axis, 100 * limits.digits)
            total, denominator = total @ (multiple // axis), denominator * multiple
        return Fraction(total, denominator)  # type: ignore[call-overload]


def target(behaviour: Behaviour, visibility: Fraction, limits: Limits, shrink: Rationals | None = None) -> Point:
    """With `shrink`, party n's Bloch vectors are divided by shrink[n]."""
    if isinstance(behaviour, Table):
        white = np.zeros(behaviour.values.shape, dtype=object)
        white.flat[0] = 1
        numerators, scale = _mixture(behaviour.values, behaviour.noise, white, visibility, limits)
        return Point(numerators, scale, [np.ones(n, dtype=object) for n in numerators.shape])
    if isinstance(behaviour, Quantum):
        return _born_rule(behaviour, visibility, limits, shrink)
    return _inner_products(behaviour, visibility, limits)


def observables(measurements: Rationals) -> Rationals:
    """[coordinate, part, row, column]: the identity, then k·E − 1 for each effect E but a setting's last."""
    d = 2 if measurements.ndim == 2 else measurements.shape[-1]
    identity = np.stack([np.eye(d, dtype=object), np.zeros((d, d), dtype=object)])
    if measurements.ndim == 2:
        rest = np.tensordot(measurements, PAULI, 1)
    else:
        rest = (measurements.shape[1] * measurements[:, :-1] - identity).reshape(-1, 2, d, d)
    return np.concatenate([identity[None], rest])


def _mixture(
    signal: Rationals, noise: Rationals | None, white: Rationals, v: Fraction, limits: Limits
) -> tuple[Integers, int]:
    p, p_scale = over_one_denominator(signal, limits.digits)
    o, o_scale = over_one_denominator(white if noise is None else noise, limits.digits)
    mixed = v.numerator * o_scale * p + (v.denominator - v.numerator) * p_scale * o
    return mixed, v.denominator * p_scale * o_scale


def _by_rows(values: Rationals, limits: Limits) -> tuple[Integers, Integers]:
    """Numerators, and one denominator for each index of the first axis."""
    numerators, denominators = zip(*(over_one_denominator(row, limits.digits) for row in values), strict=True)
    return np.stack(numerators), np.array(denominators, dtype=object)


def _check_size(entries: int, scale: int, axes: list[Integers], limits: Limits) -> None:
    megabytes = entries * (scale.bit_length() + sum(max(axis).bit_length() for axis in axes)) >> 23
    within_limit(megabytes <= limits.megabytes, f"the exact behaviour takes {megabytes} MB", "megabytes")


def _inner_products(behaviour: InnerProducts, v: Fraction, limits: Limits) -> Point:
    (alice, left), (bob, right) = (_by_rows(party, limits) for party in behaviour.vectors)
    axes = [np.insert(left, 0, 1), np.insert(right, 0, 1)]
    _check_size(len(alice) * len(bob), v.denominator, axes, limits)
    numerators = np.zeros((len(alice) + 1, len(bob) + 1), dtype=object)
    numerators[0, 0], numerators[1:, 1:] = v.denominator, v.numerator * alice @ bob.T
    return Point(numerators, v.denominator, axes)


def _born_rule(behaviour: Quantum, v: Fraction, limits: Limits, shrink: Rationals | None) -> Point:
    """Entry (i, j, …) is tr(ρ · O_i ⊗ O_j ⊗ …), taken party by party on real and imaginary parts."""
    size = behaviour.state.shape[1]
    white = np.stack([np.eye(size, dtype=object) * Fraction(1, size), np.zeros((size, size), dtype=object)])
    (real, imaginary), scale = _mixture(behaviour.state, behaviour.noise, white, v, limits)
    parties = behaviour.measurements if shrink is None else map(np.divide, behaviour.measurements, shrink)
    factors = [_by_rows(observables(party), limits) for party in parties]
    axes = [axis for _, axis in factors]
    _check_size(math.prod(max(len(f), f[0, 0].size) for f, _ in factors), scale, axes, limits)
    for n, (factor, _) in enumerate(factors):
        d = factor.shape[-1]
        size //= d
        # [coordinates so far, row of this party, rows of the rest, column of this party, columns of the rest]
        real, imaginary = (part.reshape(-1, d, size, d, size) for part in (real, imaginary))
        a, b = factor[:, 0], factor[:, 1]
        traced = _trace(real, a) - _trace(imaginary, b)
        if n < len(factors) - 1:  # in the end it is zero
            imaginary = _trace(real, b) + _trace(imaginary, a)
        real = traced
    return Point(real.reshape([len(axis) for axis in axes]), scale, axes)


def _trace(state: Integers, operators: Integers) -> Integers:
    """The partial trace of state · operator over one party, for each operator."""
    return np.moveaxis(np.tensordot(state, operators, axes=([1, 3], [2, 1])), -1, 1)
