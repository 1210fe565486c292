"""How the fields of a certificate's types map to HDF5 datasets, and how large they may be."""

from dataclasses import dataclass, field
from typing import Any

FORMAT = "bellcert-certificate"
VERSION = 1


@dataclass(frozen=True)
class Storage:
    """`kind` is "rational", "integer" or "text" (stored as strings), a NumPy dtype name, or types to choose from."""

    kind: str | dict[str, type] | type
    ranks: tuple[int, ...]
    per_party: bool
    optional: bool


def stored(kind: str | dict[str, type] | type, *ranks: int, per_party: bool = False, optional: bool = False) -> Any:
    """Declare a field that lives at `<group>/<field name>`.

    A type is a subgroup; a dict of types is a subgroup under one of its keys. Rank 0 is a scalar, and no rank allows
    any. A `per_party` field is a tuple, stored as `<field name>/0`, `/1`, ...; an `optional` one is None when absent.
    """
    metadata = {"storage": Storage(kind, ranks, per_party, optional)}
    if optional:
        return field(default=() if per_party else None, metadata=metadata)
    return field(metadata=metadata)


@dataclass(frozen=True)
class Limits:
    """Sizes past which a certificate is refused, before the work is spent on it."""

    megabytes: int = 256  # of the file, of its datasets once decompressed, and of any array of exact numbers
    entries: int = 8_000_000  # of the behaviour
    numbers: int = 2_000_000  # exact numbers in the file
    work: int = 200  # billions of machine operations, roughly, in any one step but the search for a local bound
    digits: int = 1000  # of a stored number, or of a denominator that several of them share
    parties: int = 10
    dimension: int = 256  # of the joint Hilbert space
    degree: int = 1024  # of the smoothing kernel
    generators: int = 256  # of the symmetry group
