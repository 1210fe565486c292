"""The command line, in this process and in another."""

import json
import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from solver.cli.commands import bellcert

ROOT = Path(__file__).parents[3]


def invoke(line):
    return CliRunner().invoke(bellcert, line.split(), catch_exceptions=False)


def answer(line, exit_code=0):
    result = invoke(f"{line} --json")
    assert result.exit_code == exit_code, result.output
    return json.loads(result.stdout)


def start(line, folder, prelude="pass", **options):
    """`bellcert LINE` in a process of its own, after some Python statements."""
    script = f"{prelude}; from solver.cli import main; main()"
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **options.pop("env", {})}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", script, *line.split()], cwd=folder, env=environment, **pipes | options
    )
