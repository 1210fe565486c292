"""The weighted sum of a model's atoms, averaged over its symmetries (docs/mathematics.md, 2)."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from verifier.certificate import LocalModel
from verifier.errors import require, within_limit
from verifier.exact import Integers
from verifier.scenario import Scenario
from verifier.schema import Limits
from verifier.symmetry import signed_orbits

ATOMS_AT_ONCE = 256


def decomposition(model: LocalModel, scenario: Scenario, limits: Limits, threads: int) -> tuple[Integers, Integers]:
    """The numerators and positive denominators of X, a local point times the total weight."""
    atoms, weights = model.atoms, model.weights
    require(atoms.shape == (len(weights), sum(scenario.settings)), "the atoms do not fit the weights and settings")
    require((atoms < np.repeat(scenario.outcomes, scenario.settings)).all(), "an atom gives an outcome out of range")
    require(model.denominator > 0, "the weights' denominator is not positive")
    require(min(weights, default=0) >= 0, "a weight is negative")
    generators = 0 if model.symmetries is None else len(model.symmetries.parties)
    within_limit(generators <= limits.generators, f"there are {generators} symmetries", "generators")
    orbit, sign = signed_orbits(scenario, model.symmetries)
    totals = np.zeros(len(orbit), dtype=object)
    np.add.at(totals, orbit, sign.astype(object) * _weighted_sum(model, scenario, limits, threads))
    sizes = np.bincount(orbit)[orbit].astype(object)
    return (sign * totals[orbit]).reshape(scenario.shape), (sizes * model.denominator).reshape(scenario.shape)


def _weighted_sum(model: LocalModel, scenario: Scenario, limits: Limits, threads: int) -> Integers:
    """Σ w_i d_i, flat. No partial sum exceeds Σ w_i · Π (k_n − 1), which decides whether 64 bits are exact."""
    largest = max(sum(model.weights), 1) * math.prod(k - 1 for k in scenario.outcomes)
    dtype = np.int64 if largest < 2**63 else object
    entries = math.prod(scenario.shape)
    work = len(model.weights) * entries * (1 if dtype is np.int64 else largest.bit_length())
    within_limit(work <= 50_000 * limits.entries, f"{len(model.weights)} atoms of {entries} entries", "entries")
    step = max(1, min(ATOMS_AT_ONCE, 2**22 // max(entries // scenario.shape[-1], scenario.shape[-1])))

    def share(thread: int) -> Integers:
        total = np.zeros(entries, dtype=dtype)
        for start in range(thread * step, len(model.weights), threads * step):
            *leading, last = (v.T.astype(dtype, order="C") for v in scenario.vectors(model.atoms[start : start + step]))
            rows = model.weights[None, start : start + step].astype(dtype)
            for vectors in leading:
                rows = (rows[:, None, :] * vectors[None, :, :]).reshape(-1, rows.shape[-1])
            total += np.einsum("ia,ja->ij", rows, last).ravel()
        return total

    with ThreadPoolExecutor(threads) as pool:
        return np.sum(list(pool.map(share, range(threads))), axis=0).astype(object)
