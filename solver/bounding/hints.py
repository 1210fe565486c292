"""Finding hints that make the verifier's search for a local bound fast."""

import numpy as np

from solver.running.session import Session
from verifier.bound.hints import SearchHints
from verifier.exact import Array, Integers
from verifier.scenario import Scenario


def find_hints(
    coefficients: Integers, scenario: Scenario, session: Session, strategy: Array | None = None
) -> SearchHints:
    return SearchHints(np.zeros(sum(scenario.settings), np.int64) if strategy is None else strategy.astype(np.int64))
