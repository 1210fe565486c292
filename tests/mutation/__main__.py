"""Try the mutants on a copy of the tree. The exit code is 1 if one survives that survivors.txt does not explain."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from tests.mutation.mutants import mutants_of

ROOT = Path(__file__).parents[2]


def outcomes_in(log):
    return dict(map(json.loads, log.read_text(encoding="utf-8").splitlines())) if log.exists() else {}


def explained():
    """For each listed survivor, its class: the words before the colon in the heading above it."""
    classes = {}
    for line in Path(__file__).with_name("survivors.txt").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            heading = line[3:].partition(":")[0]
        elif line and not line.startswith("#"):
            classes[line] = heading
    return classes


def run_in_copy(arguments):
    from tests.mutation.runner import Runner

    paths = sorted(str(path) for path in Path("verifier").rglob("*.py"))
    mutants = [m for path in paths for m in mutants_of(path) if any(word in m.name for word in arguments.only)]
    known, classes = outcomes_in(arguments.log), explained()
    untried = [m for m in mutants if m.name not in known or (known[m.name] == "survived" and m.name not in classes)]
    options = ["tests/verifier", "--assert=plain", "-p", "no:cacheprovider", "-qq", "--tb=no", "--basetemp=scratch"]
    if untried and pytest.main(options, plugins=[Runner(untried, classes, arguments.seconds, arguments.log)]):
        return 2
    known = outcomes_in(arguments.log)
    survivors = [m.name for m in mutants if known[m.name] == "survived"]
    print(f"{len(mutants)} mutants: {dict(Counter(known[m.name] for m in mutants))}")
    print(f"survivors: {dict(Counter(classes.get(name, 'unexplained') for name in survivors))}")
    unexplained = [name for name in survivors if name not in classes]
    print(*unexplained, sep="\n")
    return 1 if unexplained else 0


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutation", description=__doc__)
    parser.add_argument("only", nargs="*", default=[""], help="try only mutants whose name holds one of these")
    parser.add_argument("--seconds", type=float, default=0.5, help="of tests for each survivor that is listed")
    parser.add_argument("--log", type=Path, help="keep the outcomes here, and skip the mutants that it has settled")
    parser.add_argument("--in-copy", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.in_copy:
        return run_in_copy(arguments)
    with tempfile.TemporaryDirectory() as folder:
        for name in ("verifier", "solver", "tests", "docs"):
            shutil.copytree(ROOT / name, Path(folder, name), ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        log = (arguments.log or Path(folder, "log")).resolve()
        command = [sys.executable, "-m", "tests.mutation", *sys.argv[1:], "--in-copy", "--log", log]
        settings = {"PYTHONPATH": folder, "PYTHONDONTWRITEBYTECODE": "1", "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.run(command, cwd=folder, env=os.environ | settings).returncode


if __name__ == "__main__":
    sys.exit(main())
