"""Reading what users bring: states, measurements, behaviours and inequalities (docs/files.md)."""

from solver.files.sphere import unit_vectors

__all__ = ["unit_vectors"]
