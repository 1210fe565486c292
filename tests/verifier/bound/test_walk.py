"""No leaf is passed over: the kernel against its definition, and jobs in which any one leaf may be the winner."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.oracles import atom_tensor
from tests.verifier.bound.brute import brute_force
from tests.verifier.samples import relabellings
from verifier.bound import jobs
from verifier.bound.hints import SearchHints, plain_hints
from verifier.bound.kernel import descend
from verifier.bound.tree import Tree
from verifier.scenario import Scenario


def survivors(tables, group, openings):
    """The paths all of whose partial sums score 0 or more."""
    cases, rows, outcomes, _ = tables.shape
    for case, opening, *rest in itertools.product(range(cases), range(len(openings)), *[range(outcomes)] * (rows - 1)):
        start, outcome = openings[opening]
        sums = np.cumsum(tables[case, (start + np.arange(rows)) % rows, [outcome, *rest]], axis=0)
        if np.all(sums[:, 0] + sums[:, 1:].reshape(rows, -1, group).max(axis=2).clip(0).sum(axis=1) >= 0):
            yield (case, opening, *rest)


@pytest.mark.parametrize(("rows", "outcomes", "group"), [(4, 2, 1), (3, 3, 2), (1, 2, 1), (2, 2, 3)])
def test_the_kernel_stops_at_the_next_leaf_that_survives(rows, outcomes, group):
    rng = np.random.default_rng(rows)
    tables = rng.integers(-3, 3, (3, rows, outcomes, 1 + 2 * group)).astype(np.int32)
    tables[..., 0] -= group
    openings = np.array(list(np.ndindex(rows, outcomes))[::-1])
    expected = [*survivors(tables, group, openings), (3, *[0] * rows)]
    paths = list(np.ndindex(3, len(openings), *[outcomes] * (rows - 1)))
    assert 1 < len(expected) < len(paths)
    for start in paths:
        path, alarm, budget = np.array(start), False, rng.choice([1, 3, 1000])
        while not alarm and path[0] < 3:
            nodes, alarm = descend(tables, group, openings, path, budget)
            assert 1 <= nodes <= budget + rows
        assert tuple(path) == next(leaf for leaf in expected if leaf >= start)


@pytest.mark.parametrize("kind", [np.int32, np.int64])
@pytest.mark.parametrize("sign", [1, -1])
def test_narrowing_rounds_up_and_leaves_room_for_every_sum(kind, sign):
    """Only one case and one outcome are large, and all rows and columns add up."""
    room = np.iinfo(kind).bits - 2
    for bits in range(room - 8, room + 8):
        tables = np.full((2, 5, 2, 3), sign, dtype=object)
        tables[1, :, 1] = sign * (2**bits + 1)
        narrow = jobs.narrowed(tables, kind).astype(object)
        shift = max(0, bits + 4 - room)  # 15 entries take four more bits
        assert narrow[..., :3].tolist() == [[[[-(-x // 2**shift) for x in c] for c in b] for b in a] for a in tables]
        assert not narrow[..., 3:].any()


@pytest.mark.parametrize(
    "sizes", [((3, 3), (2, 2)), ((2, 2), (3, 3)), ((2, 2, 1), (2, 2, 2)), ((1, 1, 2, 1), (3, 2, 2, 3))]
)
def test_each_strategy_is_found_when_it_alone_wins_by_one(sizes):
    scenario, rng = Scenario(*sizes), np.random.default_rng(0)
    strategies = list(np.ndindex(*np.repeat(scenario.outcomes, scenario.settings)))
    for strategy in strategies[:: 1 + len(strategies) // 30]:
        coefficients = (3 * atom_tensor(strategy, *sizes) + rng.integers(-1, 2, scenario.shape)).astype(object)
        parties = rng.permutation(scenario.parties)
        rows = scenario.settings[parties[-2]]
        hints = SearchHints(parties, rng.permutation(rows), rng.integers(1, 9, rows), np.zeros(len(strategy), int))
        tree, best = Tree(coefficients, scenario, hints), brute_force(coefficients, scenario)
        report = jobs.run_job(tree, 0, tree.leaves, best - 1, math.inf)
        assert report.value == best == (atom_tensor(report.strategy, *sizes) * coefficients).sum()
        assert best <= tree.ceiling


@pytest.mark.parametrize(("cases", "seconds"), [(1, math.inf), (3, math.inf), (99, math.inf), (3, 0)])
def test_false_alarms_skip_no_leaf(monkeypatch, cases, seconds):
    """With tables that cut nothing, a job evaluates each leaf of its range, but for cases that a symmetry covers."""
    scenario = Scenario((3, 2, 1), (2, 2, 2))
    mirror = relabellings(([0, 1, 2], [2, 1, 0, 0, 1, 0], [0] * 6))
    hints = replace(plain_hints(scenario), parties=np.arange(3), order=np.arange(2), shares=np.ones(2, int))
    tree = Tree(np.ones(scenario.shape, dtype=object), scenario, replace(hints, symmetries=mirror))
    seen, leaf = [], tree.leaf
    monkeypatch.setattr(tree, "leaf", lambda case, path: seen.append((*case, *path[1:])) or leaf(case, path))
    monkeypatch.setattr(jobs, "narrowed", lambda tables, _: 0 * tables)
    monkeypatch.setattr(jobs, "BATCH_WORDS", cases * tree.words)
    leaves = list(np.ndindex(2, 2, 2, 4, 2))
    for first, stop in [(0, 64), (5, 30), (33, 45), (35, 38), (49, 64)]:
        seen.clear()
        position = first
        while position < stop:
            report = jobs.run_job(tree, position, stop, 99, seconds)
            assert (report.value, report.strategy) == (99, None) and position < report.reached <= stop
            position = report.reached
        assert {path for path in leaves[first:stop] if path[0] <= path[2]} <= set(seen)


def test_coefficients_in_64_bits_do_not_wrap_around():
    scenario = Scenario((1, 1), (2, 2))
    tree = Tree(np.full((2, 2), 2**62), scenario, plain_hints(scenario))
    assert jobs.run_job(tree, 0, tree.leaves, 0, math.inf).value == 2**64
