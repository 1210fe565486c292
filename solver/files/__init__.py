"""Reading what users bring: states, measurements, behaviours and inequalities (docs/files.md).

`sources` turns a path or an array into exact numbers, whatever the format. The readers then give those a meaning, and
repair what `rounding` explains.
"""

from solver.files.behaviours import read_behaviour
from solver.files.inequalities import Coefficients, read_inequality
from solver.files.layouts import MARGINALS
from solver.files.measurements import read_measurements
from solver.files.notations import (
    NOTATIONS,
    behaviour_from,
    behaviour_in,
    inequality_from,
    inequality_in,
    inequality_text,
)
from solver.files.reading import Reading, Source
from solver.files.sources import read_array
from solver.files.sphere import unit_vectors
from solver.files.states import read_state
from solver.files.vectors import read_vectors

__all__ = [
    "MARGINALS",
    "NOTATIONS",
    "Coefficients",
    "Reading",
    "Source",
    "behaviour_from",
    "behaviour_in",
    "inequality_from",
    "inequality_in",
    "inequality_text",
    "read_array",
    "read_behaviour",
    "read_inequality",
    "read_measurements",
    "read_state",
    "read_vectors",
    "unit_vectors",
]
