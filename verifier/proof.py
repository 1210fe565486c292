"""The three proofs, each from its steps, and `verify`, which runs the one that a file holds."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from fractions import Fraction
from pathlib import Path
from typing import Any

from verifier.ball import residual_norm
from verifier.bound.search import Control, Maximum, local_bound
from verifier.certificate import SCOPES, Certificate, Inequality, LocalModel, Quantum, has_bloch_vectors
from verifier.cores import thread_count
from verifier.decomposition import decomposition
from verifier.errors import BadInput, BellcertError, LimitReached, Rejected, require
from verifier.exact import afford, decimal, exact_text, longest
from verifier.physical import check_behaviour, dimensions
from verifier.polyhedron import eta_squared, eta_squared_by_cdd
from verifier.reading import read_certificate
from verifier.rotation import RotationModel, check_rotation
from verifier.scenario import Scenario
from verifier.schema import Limits
from verifier.statement import corollaries, statement
from verifier.states import state_name
from verifier.target import target
from verifier.verdict import Verdict


class WrongBound(Rejected):
    """The stated local bound is not the maximum, which is attached."""

    def __init__(self, stated: int, maximum: Maximum) -> None:
        super().__init__(f"the local bound is {exact_text(maximum.value)}, not the stated {exact_text(stated)}")
        self.maximum = maximum


def verify(
    path: str | os.PathLike[str],
    *,
    facets: str = "listed",
    threads: int | None = None,
    time_limit: float | None = None,
    limits: Limits | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    resume: bool = False,
    executor: Executor | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Verdict:
    """Recheck a certificate from its raw data. A false, damaged or oversized one gives a false verdict, not an error.

    `facets="cdd"` ignores the certificate's facet list and enumerates the facets with cddlib. The arguments from
    `checkpoint` on, and `time_limit` (seconds), concern the search for an inequality's local bound.
    """
    if facets not in ("listed", "cdd"):
        raise BadInput(f"facets must be 'listed' or 'cdd', not {facets!r}")
    limits = limits or Limits()
    saved = None if checkpoint is None else Path(checkpoint)
    control = Control(thread_count(threads), time_limit, executor, saved, resume, progress)
    try:
        return check(read_certificate(Path(path), limits), limits, control, by_cdd=facets == "cdd")
    except BellcertError as error:
        return Verdict.failure(error)
    except MemoryError:
        return Verdict.failure(LimitReached("the verification ran out of memory"))


def check(certificate: Certificate, limits: Limits, control: Control, by_cdd: bool = False) -> Verdict:
    """Return the verdict on a true claim; raise on any other."""
    behaviour, proof, v = certificate.behaviour, certificate.proof, certificate.visibility
    require(0 <= v <= 1, "the visibility is not between 0 and 1")
    require(certificate.scope in SCOPES, "the scope is not listed, plane or projective")
    threads = thread_count(control.threads)
    state: str | None
    if isinstance(proof, RotationModel):
        require(is_werner(certificate), "rotation averaging needs the singlet, white noise and the projective scope")
        scenario, state = None, "singlet"
        figures: dict[str, Any] = {"slack": check_rotation(proof, v, limits, threads)}
    else:
        scenario = check_behaviour(behaviour, limits)
        state = state_name(behaviour.state, dimensions(behaviour)) if isinstance(behaviour, Quantum) else None
        if isinstance(proof, LocalModel):
            figures = _check_model(certificate, proof, scenario, limits, threads, by_cdd)
        else:
            figures = _check_inequality(certificate, proof, scenario, limits, control)
    noise = "white" if getattr(behaviour, "noise", None) is None else "listed"
    figures |= {"statement": statement(certificate, scenario, state), "corollaries": corollaries(certificate, state)}
    figures |= {"claim": certificate.claim, "scope": certificate.scope}
    return Verdict(True, visibility=v, state=state, noise=noise, **figures)


def is_werner(certificate: Certificate) -> bool:
    behaviour = certificate.behaviour
    return (
        isinstance(behaviour, Quantum)
        and state_name(behaviour.state, (2, 2)) == "singlet"
        and behaviour.noise is None
        and not behaviour.measurements
        and certificate.scope == "projective"
    )


def _check_model(
    certificate: Certificate, model: LocalModel, scenario: Scenario, limits: Limits, threads: int, by_cdd: bool
) -> dict[str, Any]:
    """Σ w_i + Σ_S ‖r_S‖₂ · Π (k_n − 1) ≤ 1."""
    if certificate.scope == "listed":
        require(model.shrink is None and not model.facets, "a claim on the listed measurements has no polyhedron")
        etas = None
    else:
        etas = _check_shrink(certificate, model, limits, by_cdd)
    point = target(certificate.behaviour, certificate.visibility, limits, model.shrink)
    residual = residual_norm(point, decomposition(model, scenario, limits, threads), scenario)
    slack = 1 - Fraction(sum(model.weights), model.denominator) - residual
    require(slack >= 0, f"the weights and the residual norm exceed 1 by {decimal(-slack, up=True, places=12)}")
    return {"eta_squared": etas, "residual": residual, "slack": slack}


def _check_shrink(certificate: Certificate, model: LocalModel, limits: Limits, by_cdd: bool) -> tuple[Fraction, ...]:
    """0 < s and s² ≤ η² for each party."""
    behaviour, planar = certificate.behaviour, certificate.scope == "plane"
    if not has_bloch_vectors(behaviour):
        raise Rejected(f"the scope {certificate.scope} needs qubits with Bloch vectors")
    parties = behaviour.measurements
    if model.shrink is None or len(model.shrink) != len(parties):
        raise Rejected("there is not one shrinking factor a party")
    require(by_cdd or len(model.facets) == len(parties), "there is not one facet list a party")
    bits = longest(x.denominator for party in parties for x in party.flat)
    afford("the polyhedra", limits, numbers=40 * sum(map(len, (*parties, *model.facets))), bits=6 * bits)
    etas: list[Fraction] = []
    for n, (vectors, s) in enumerate(zip(parties, model.shrink, strict=True)):
        if not by_cdd:
            etas.append(eta_squared(vectors, model.facets[n], planar))
        elif n and vectors.tolist() == parties[n - 1].tolist():
            etas.append(etas[-1])
        else:
            etas.append(eta_squared_by_cdd(vectors, planar))
        require(s > 0, f"the shrinking factor of party {n} is not positive")
        excess = s * s - etas[n]
        require(excess <= 0, f"s^2 of party {n} exceeds eta^2 by {decimal(excess, up=True, places=15)}")
    return tuple(etas)


def _check_inequality(
    certificate: Certificate, inequality: Inequality, scenario: Scenario, limits: Limits, control: Control
) -> dict[str, Any]:
    """Q > L ≥ O and v ≥ (L − O)/(Q − O), with L found by exhaustive search, last because it is the slow step."""
    coefficients, bound, v = inequality.coefficients, inequality.bound, certificate.visibility
    require(certificate.scope == "listed", "an inequality is about the listed measurements only")
    require(coefficients.shape == scenario.shape, "the shape of the inequality does not fit the behaviour")
    require(v < 1, "no visibility lies above 1")
    quantum, noise = (target(certificate.behaviour, Fraction(t), limits).inner(coefficients, limits) for t in (1, 0))
    require(quantum > bound, f"the behaviour stays {decimal(bound - quantum, up=False)} below the local bound")
    require(bound >= noise, "the noise itself exceeds the stated local bound")
    threshold = (bound - noise) / (quantum - noise)
    require(v >= threshold, f"the inequality is violated only above visibility {decimal(threshold, up=True)}")
    maximum = local_bound(coefficients, scenario, inequality.hints, control)
    if maximum.value != bound:
        raise WrongBound(bound, maximum)
    return {"local_bound": bound, "quantum_value": quantum, "resumed": maximum.resumed}
