"""The weight that it costs to repair a residual, block by block (docs/mathematics.md, 2)."""

import math
from fractions import Fraction

import numpy as np

from verifier.exact import Integers, sqrt_up
from verifier.scenario import Scenario
from verifier.target import Point

GRID = 2**80  # each |r| is rounded up to a multiple of 1/GRID, so an exact zero stays zero


def residual_norm(point: Point, numerators: Integers, denominators: Integers, scenario: Scenario) -> Fraction:
    """An upper bound on Σ_S ‖r_S‖₂ · Π_{n∈S} (k_n − 1), where r = point − numerators/denominators."""
    below = point.denominators()
    squares = np.empty((len(below), *[2] * (scenario.parties - 1)), dtype=object)
    for i in range(len(below)):  # one slice at a time, to save memory
        difference = abs(point.numerators[i] * denominators[i] - numerators[i] * below[i])
        rounded_up = -(-GRID * difference // (below[i] * denominators[i]))
        squares[i] = _by_blocks(rounded_up * rounded_up, range(scenario.parties - 1))
    blocks = _by_blocks(squares, range(1))
    total = 0
    for block in list(np.ndindex(blocks.shape))[1:]:
        factor = math.prod(k - 1 for k, inside in zip(scenario.outcomes, block, strict=True) if inside)
        total += factor * sqrt_up(blocks.item(block))
    return Fraction(total, GRID)


def _by_blocks(values: Integers, axes: range) -> Integers:
    """Along each axis, keep index 0 and add up all the others."""
    for axis in axes:
        values = np.add.reduceat(values, [0, 1], axis=axis)
    return values
