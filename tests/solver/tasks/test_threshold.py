import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver import threshold
from tests.oracles import born_probabilities, critical_visibility_of_probabilities, random_bases, random_ket
from verifier import verify

SCENARIOS = [  # (settings, outcomes) for each party
    [(3, 2), (4, 2)],
    [(2, 3), (3, 3)],
    [(2, 4), (2, 4)],
    [(3, 2), (2, 4)],
    [(2, 2), (3, 2), (2, 2)],
    [(2, 3), (2, 2), (2, 2)],
    [(2, 2), (2, 2), (2, 2), (2, 2)],
    [(1, 3), (2, 2), (2, 2), (2, 2)],
]


def assert_brackets(found, value, digits=4, slack=1e-7):
    assert found, found.reason
    if found.upper is None:
        assert found.lower == 1
        assert value == pytest.approx(1)
    else:
        assert found.lower - slack <= value <= found.upper + slack
        assert found.upper - found.lower <= Fraction(1, 10**digits)


@pytest.mark.parametrize("parties", SCENARIOS)
@settings(max_examples=2)
@given(seed=st.integers(0, 10**6))
def test_random_states_and_bases_against_a_linear_program(parties, seed):
    rng = np.random.default_rng(seed)
    ket = random_ket(rng, math.prod(k for _, k in parties))
    effects = [random_bases(rng, m, k) for m, k in parties]
    expected = critical_visibility_of_probabilities(born_probabilities(np.outer(ket, ket.conj()), effects))
    assert_brackets(threshold(ket, effects), expected)


@pytest.mark.parametrize("seed", range(3))
def test_coloured_noise_against_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    state, noise = np.outer([0, 1, -1, 0], [0, 1, -1, 0]) / 2, np.diag([0.7, 0.1, 0.1, 0.1])
    effects = [random_bases(rng, 4, 2) for _ in range(2)]
    expected = critical_visibility_of_probabilities(*(born_probabilities(rho, effects) for rho in (state, noise)))
    assert_brackets(threshold(state, effects, noise=noise), expected)


@pytest.mark.parametrize(
    ("state", "measurements", "value"),
    [
        ("singlet", "chsh", 1 / math.sqrt(2)),
        ("singlet", "icosahedron", 0.7783914),
        ("ghz-3", "polygon-2", 1 / 2),  # Mermin
        ("ghz-5", "polygon-2", 1 / 4),
        ("ghz-3", "polygon-16", 0.4915991419),
    ],
)
def test_known_values(state, measurements, value):
    assert_brackets(threshold(state, measurements, digits=6), value, digits=6)


def test_ghz_with_a_polygon_of_eight_writes_two_certificates(tmp_path):
    found = threshold("ghz-3", "polygon-8", output=tmp_path / "new")
    assert Fraction("0.49315") <= found.lower <= found.upper <= Fraction("0.4932")
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == ["local.h5", "nonlocal.h5"]
    assert verify(tmp_path / "new" / "local.h5").visibility == found.lower
    assert verify(tmp_path / "new" / "nonlocal.h5").visibility == found.upper


def test_cglmp():
    def fourier(shifts, sign):
        kets = np.exp(2j * np.pi / 3 * np.einsum("xa,j->xaj", np.add.outer(shifts, sign * np.arange(3)), np.arange(3)))
        return np.einsum("xai,xaj->xaij", kets, kets.conj()) / 3

    found = threshold(np.eye(3).ravel() / math.sqrt(3), [fourier([0, 0.5], 1), fourier([0.25, -0.25], -1)], digits=5)
    assert_brackets(found, (6 * math.sqrt(3) - 9) / 2, digits=5)


def pr_box():
    table = np.zeros((2, 2, 2, 2))
    for a, b, x, y in itertools.product(range(2), repeat=4):
        table[a, b, x, y] = 0.5 * (a ^ b == x & y)
    return table


def test_the_pr_box_is_settled_exactly():
    found = threshold(behaviour=pr_box(), notation="probability")
    assert found.lower == found.upper == Fraction(1, 2)


def test_noise_on_the_boundary():
    found = threshold(behaviour=[[1, 1], [1, -1]], noise=[[1, -1], [1, -1]])
    assert (found.lower, found.upper) == (0, 0)  # CHSH is 2 for the noise, and 2 + 2v for the mixture


def test_a_local_behaviour_has_no_upper_side():
    found = threshold(behaviour=[[0.5, 0.1], [0.2, -0.3]])
    assert (found.valid, found.lower, found.upper) == (True, 1, None)


@pytest.mark.parametrize(("name", "chsh"), [("delft_2015.csv", 2.4225), ("nist_2015.csv", 2.000092)])
def test_loophole_free_counts(reference_data, name, chsh):
    found = threshold(behaviour=reference_data / "experiments" / name, project=True, digits=6)
    assert float(found.upper) == pytest.approx(2 / chsh, abs=2e-5 if name.startswith("delft") else 2e-6)
    assert "no statistical test" in found.non_local.statement


@pytest.mark.parametrize("seed", range(12))
def test_a_line_that_runs_inside_a_face(seed):
    """Signal and noise share probabilities that are zero, so no point between them has weight to spare."""
    rng = np.random.default_rng(seed)

    def boxes(count):
        answers = np.eye(3, dtype=int)[rng.integers(3, size=(count, 2, 2))]
        return np.einsum("ixa,iyb->abxy", answers[:, 0], answers[:, 1]) * Fraction(1, count)

    padded = np.pad((2 * pr_box()).astype(int), [(0, 1), (0, 1), (0, 0), (0, 0)]) * Fraction(1, 2)
    signal, noise = (3 * padded + boxes(2)) / 4, boxes(3)
    found = threshold(behaviour=signal, noise=noise, notation="probability")
    assert_brackets(found, critical_visibility_of_probabilities(signal.astype(float), noise.astype(float)))
