"""The command `bellcert`."""

from solver.cli.commands import bellcert
from verifier.cli import run


def main() -> None:
    run(bellcert)
