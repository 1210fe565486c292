"""The maximum of an integer tensor over all deterministic strategies."""

import itertools
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from verifier.bound.hints import SearchHints
from verifier.errors import LimitReached
from verifier.exact import Array, Integers
from verifier.scenario import Scenario


@dataclass(frozen=True)
class Control:
    threads: int | None = None
    time_limit: float | None = None
    executor: Executor | None = None
    checkpoint: Path | None = None
    resume: bool = False
    progress: Callable[[str, float], None] | None = None


@dataclass(frozen=True, eq=False)
class Maximum:
    value: int
    strategy: Array
    resumed: bool
    nodes: int


class Unfinished(LimitReached):
    def __init__(self, lower: int, upper: int, strategy: Array) -> None:
        super().__init__(f"the time limit was reached; the local bound lies between {lower} and {upper}")
        self.lower, self.upper, self.strategy = lower, upper, strategy


def local_bound(coefficients: Integers, scenario: Scenario, hints: SearchHints | None, control: Control) -> Maximum:
    m, k = scenario.settings[-1], scenario.outcomes[-1]
    choices = [range(k) for m, k in zip(scenario.settings[:-1], scenario.outcomes) for _ in range(m)]
    found = []
    for answers in itertools.product(*choices):
        field = coefficients
        for vector in scenario.vectors(np.array([answers + (0,) * m]))[:-1]:
            field = np.tensordot(vector[0].astype(object), field, 1)
        values = field[1:].reshape(m, k - 1) @ (k * np.eye(k - 1, k, dtype=int) - 1).astype(object)
        found.append((field[0] + values.max(axis=1).sum(), answers + tuple(values.argmax(axis=1))))
    value, strategy = max(found)
    return Maximum(value, np.array(strategy, dtype=np.uint8), False, len(found))
