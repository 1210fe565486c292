"""Finding hints that make the verifier's search for a local bound fast."""

from solver.running.session import Session
from verifier.bound.hints import SearchHints, plain_hints
from verifier.exact import Array, Integers
from verifier.scenario import Scenario


def find_hints(
    coefficients: Integers, scenario: Scenario, session: Session, strategy: Array | None = None
) -> SearchHints:
    return plain_hints(scenario)
