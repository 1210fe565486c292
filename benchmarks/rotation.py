"""The Werner state by rotation averaging: `python -m benchmarks.rotation [--threads N] [CASE...]`.

A case is a visibility, to be proven from nothing, or a certificate, to be verified. Each runs the command line in a
new process, so start-up, writing and verification all count.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

SHIPPED = Path(__file__).parent.parent / "certificates" / "werner-local.h5"
SOLVE = ["local", "--state", "singlet", "--scope", "projective", "--method", "rotation"]


def measure(name: str, arguments: list[str], certificate: Path) -> None:
    command = [sys.executable, "-c", "from solver.cli import main; main()", *arguments, "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        usage = os.wait4(process.pid, 0)[2]  # one line of output cannot fill the pipe
        result = json.loads(process.communicate()[0])
    if not result["valid"]:
        sys.exit(f"{name}: {result['reason']}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{name}: v = {float(Fraction(result['visibility']))}, {time.perf_counter() - started:.1f} s, "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of CPU, {megabytes:.0f} MB of memory, "
        f"a file of {certificate.stat().st_size / 1e6:.2f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["0.6875", "0.6911", "0.6917", str(SHIPPED)])
    parser.add_argument("--threads", default="2")
    options = parser.parse_args()
    threads = ["--threads", options.threads]
    for case in options.cases:
        if case.endswith(".h5"):
            measure(f"verify {Path(case).name}", ["verify", case, *threads], Path(case))
            continue
        with tempfile.TemporaryDirectory() as folder:
            output = Path(folder) / "werner.h5"
            measure(f"prove {case}", [*SOLVE, "--visibility", case, "-o", str(output), *threads], output)


if __name__ == "__main__":
    main()
