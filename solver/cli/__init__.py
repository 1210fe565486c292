"""The command `bellcert`."""

import os


def main() -> None:
    # Idle BLAS threads otherwise spin against the kernels' threads. This must be set before NumPy is loaded.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "12")
    from solver.cli.commands import bellcert
    from verifier.cli import run

    run(bellcert)
