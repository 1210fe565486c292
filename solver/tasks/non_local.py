"""`prove_nonlocal`: a Bell inequality from the separating direction, with its local bound proven."""

import dataclasses
import math
from fractions import Fraction
from typing import Unpack

import numpy as np

from solver.certify.inequalities import (
    good_strategies,
    in_floats,
    inequality_certificate,
    integer_direction,
    value_of,
    violation_threshold,
)
from solver.certify.output import Output, annotated, packed, verified
from solver.certify.result import Result
from solver.certify.seesaw import with_better_vectors, with_bloch_vectors
from solver.files import Source
from solver.frankwolfe.bracket import Bracket
from solver.frankwolfe.descent import Outcome
from solver.problem.problem import make_problem
from solver.tasks.inputs import Measurements, problem_from
from solver.tasks.local import run_fingerprint, tuning_of
from solver.tasks.options import (
    DEFAULT_SECONDS,
    Options,
    OutputPath,
    Visibility,
    check_options,
    exact_visibility,
    open_executor,
    open_session,
    precision_of,
    search_control,
)
from verifier.bound.search import Control, Unfinished
from verifier.errors import Rejected
from verifier.exact import decimal
from verifier.proof import WrongBound

MAX_CORRECTIONS = 30  # times that a better atom is fed back before the inequality is taken as it is


def prove_nonlocal(
    state: Source | None = None,
    measurements: Measurements = None,
    *,
    behaviour: Source | None = None,
    visibility: Visibility = None,
    digits: int = 6,
    optimise_vectors: bool = False,
    output: OutputPath = None,
    **options: Unpack[Options],
) -> Result:
    """Find a Bell inequality for a state and measurements, or for a `behaviour`, and have the verifier prove it.

    The inputs are those of `prove_local`. The result's visibility is the inequality's threshold: at most `visibility`
    if that is given, and otherwise the lowest that is found, to `digits` decimal places. `optimise_vectors` moves the
    Bloch vectors to suit the inequality, so the claim is then about the moved ones.
    """
    check_options(options)
    wanted, precision = exact_visibility(visibility), precision_of(digits)
    problem, tuning = problem_from(state, measurements, behaviour, options), tuning_of(options)
    if optimise_vectors:
        with_bloch_vectors(problem.behaviour)
    out = Output(output, "nonlocal", problem.behaviour, "listed", problem.limits, options.get("force", False))
    session = open_session(options, out.beside("checkpoint"), run_fingerprint(problem, tuning, "nonlocal"))
    with open_executor(options) as executor, session:
        bracket = Bracket(problem, tuning, session)
        control = search_control(session, executor, out.beside("search.checkpoint"), options.get("resume", False))
        result = InequalitySearch(bracket, precision, wanted, optimise_vectors).run(control)
        result = dataclasses.replace(result, notes=problem.notes)
        if result.exit_code == 3:
            session.save()
            return result
        result = out.deliver(result, Control(session.threads, executor=executor))
        session.discard_checkpoint()
        return result


@dataclasses.dataclass
class InequalitySearch:
    """Separate, round, verify; whenever a better atom turns up, it goes back to the Frank-Wolfe loop."""

    bracket: Bracket
    precision: float
    wanted: Fraction | None = None
    optimise_vectors: bool = False
    separated: bool = False  # whether the bracket is narrow already

    def run(self, control: Control) -> Result:
        session, limits = self.bracket.session, self.bracket.problem.limits
        saved = (session.restored or {}).get("candidate")
        content = None if saved is None else saved.tobytes()
        if content is None and control.checkpoint:
            control.checkpoint.unlink(missing_ok=True)  # it belongs to an inequality that is gone
        while True:
            try:
                content = content or self._candidate()
                session.keep({**self.bracket.state(), "candidate": np.frombuffer(content, dtype=np.uint8)})
                seconds = control.time_limit and max(2.0, session.seconds_left)
                result = verified(content, limits, dataclasses.replace(control, time_limit=seconds))
                if self.wanted is None or (result.visibility or 0) <= self.wanted:
                    return result
            except WrongBound as error:
                self.bracket.descent.learn(error.maximum.strategy[None])
                self._exact.append(error.maximum.strategy)
                self.separated = False
            except Unfinished as error:
                return Result(False, 3, f"an inequality was found, but {error}. Go on with --resume.")
            except Rejected as error:
                late = session.expired
                return Result(False, 3 if late else 1, f"{error}{'; the time limit was reached' if late else ''}")
            content = None

    def __post_init__(self) -> None:
        self._exact: list[np.ndarray] = []  # optimal strategies of earlier candidates
        self._corrections = 0

    def _separate(self) -> None:
        bracket, left = self.bracket, self.bracket.session.seconds_left
        if self.wanted is not None and not self.optimise_vectors and bracket.attempt(self.wanted) is Outcome.INSIDE:
            raise Rejected(f"the behaviour seems to be local at {decimal(self.wanted, up=False)}; try `bellcert local`")
        if self.wanted is None or not bracket.descent.separations.ceiling < self.wanted - self.precision:
            seconds = DEFAULT_SECONDS if left == math.inf else left / 3  # the rest is for the exact search
            bracket.narrow(self.precision, seconds / (1 + self._corrections), from_above=True)

    def _candidate(self) -> bytes:
        """A certificate whose local bound no heuristic can beat."""
        descent, session, problem = self.bracket.descent, self.bracket.session, self.bracket.problem
        while True:
            if not self.separated and self._corrections < MAX_CORRECTIONS:
                self._separate()
            self._corrections, self.separated = self._corrections + 1, False
            ceiling = descent.separations.ceiling
            if ceiling >= 1:
                raise Rejected("no inequality was found: the behaviour seems to be local; try `bellcert local`")
            room = 1 - ceiling if self.wanted is None or self.wanted <= ceiling else float(self.wanted) - ceiling
            tolerance = min(self.precision / 2, room / 4) if self.wanted is None or self.wanted <= ceiling else room / 4
            coefficients = integer_direction(descent, tolerance)
            session.status("looking for a better atom")
            seeds = np.vstack([descent.method.atoms(), *self._exact])
            strategies = good_strategies(in_floats(coefficients), problem.scenario, session, seeds)
            descent.learn(strategies[:64])
            last = self._corrections >= MAX_CORRECTIONS or session.expired
            if last or descent.separations.ceiling <= ceiling + tolerance:
                break
        strategy = max([*strategies[:8], *self._exact], key=lambda s: value_of(coefficients, problem.scenario, s))
        if self.optimise_vectors:
            problem = make_problem(
                with_better_vectors(problem.behaviour, in_floats(coefficients)), problem.limits, problem.notes
            )
        reached = violation_threshold(problem, coefficients, value_of(coefficients, problem.scenario, strategy))
        if self.wanted is not None and reached > self.wanted:
            shown = decimal(reached, up=True, places=7)
            raise Rejected(
                f"visibility {decimal(self.wanted, up=False, places=15)} was not reached; the best inequality found "
                f"seems to work above {shown} (not verified). Try a higher visibility, or more settings"
            )
        certificate = inequality_certificate(problem, coefficients, strategy, session)
        return packed(annotated(certificate, problem.notes, session.history))
