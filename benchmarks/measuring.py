"""Runs one command in a process of its own, so that start-up, writing and verification all count."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Measurement:
    seconds: float
    megabytes: float
    exit_code: int
    keys: dict[str, Any]

    def __str__(self) -> str:
        found = [key for key in ("visibility", "reached", "lower", "upper") if self.keys.get(key)]
        values = "".join(f", {key} ≈ {float(Fraction(self.keys[key])):.8f}" for key in found)
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB, exit code {self.exit_code}{values}"


def measure(arguments: list[str], folder: Path, environment: dict[str, str] | None = None) -> Measurement:
    command = [sys.executable, "-m", "solver", *arguments]
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        variables = {**os.environ, **(environment or {})}
        with subprocess.Popen(command, cwd=folder, env=variables, stdout=output, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        output.seek(0)
        keys = json.load(output) if "--json" in arguments else {}
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measurement(seconds, megabytes, os.waitstatus_to_exitcode(status), keys)
