"""The untrusted half of bellcert: it searches in floating point, and reports only what `verifier` then proves.

The names below are the public interface. They are imported on first use, so that `bellcert --help` loads no kernels.
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from solver.certify.result import Bound, Result, Threshold
    from solver.tasks.bound import local_bound
    from solver.tasks.critical import threshold
    from solver.tasks.import_inequality import import_inequality
    from solver.tasks.import_model import import_model
    from solver.tasks.local import prove_local
    from solver.tasks.non_local import prove_nonlocal
    from solver.tasks.options import Options
    from solver.tasks.polyhedron import Polyhedron, polyhedron
    from solver.tasks.qubo import export_qubo
    from solver.tasks.show import Summary, show

# OpenBLAS reads this when it is loaded. Without it, its idle threads spin against those of the kernels.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")

_HOMES = {
    "Bound": "certify.result",
    "Options": "tasks.options",
    "Polyhedron": "tasks.polyhedron",
    "Result": "certify.result",
    "Summary": "tasks.show",
    "Threshold": "certify.result",
    "export_qubo": "tasks.qubo",
    "import_inequality": "tasks.import_inequality",
    "import_model": "tasks.import_model",
    "local_bound": "tasks.bound",
    "polyhedron": "tasks.polyhedron",
    "prove_local": "tasks.local",
    "prove_nonlocal": "tasks.non_local",
    "show": "tasks.show",
    "threshold": "tasks.critical",
}
__all__ = [
    "Bound",
    "Options",
    "Polyhedron",
    "Result",
    "Summary",
    "Threshold",
    "export_qubo",
    "import_inequality",
    "import_model",
    "local_bound",
    "polyhedron",
    "prove_local",
    "prove_nonlocal",
    "show",
    "threshold",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'solver' has no attribute {name!r}")
    return getattr(importlib.import_module(f"solver.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
