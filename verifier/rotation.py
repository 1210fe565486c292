"""A local model of the Werner state that averages over all rotations (docs/mathematics.md, section 5)."""

from dataclasses import dataclass

from verifier.exact import Array, Integers
from verifier.schema import stored


@dataclass(frozen=True, eq=False)
class RotationModel:
    """Pairs of odd ±1 functions on the sphere, with weights `weights / denominator`, and Alice's smoothing kernel.

    `regions` is [atom, party, ring, byte], with one bit for each cell of the northern hemisphere: rings of equal polar
    width from the pole down, equal sectors eastward from the highest bit of byte 0, and a set bit for −1. The kernel
    is proportional to q², where `kernel` lists the Legendre coefficients of q.
    """

    regions: Array = stored("uint8", 4)
    weights: Integers = stored("integer", 1)
    denominator: int = stored("integer", 0)
    kernel: Integers = stored("integer", 1)
