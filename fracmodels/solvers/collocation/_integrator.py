"""The default method: Radau collocation on cells whose widths follow the error.

Each cell solves y = y0 + a (g - s) + b I^kappa[g] at its nodes. The part of the integral inside
the cell is implicit; the part before it comes from `Memory`.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fracmodels._util.checks import Array
from fracmodels.solvers._causes import SINGULAR, undefined_cause
from fracmodels.solvers._doubts import Doubts
from fracmodels.solvers._eigenvalues import orientation
from fracmodels.solvers._jumps import NoRoot, Root, follow, local_term
from fracmodels.solvers._problem import Problem, just_after, just_before
from fracmodels.solvers._solution import Solution, SolverError
from fracmodels.solvers.collocation import _diagnosis as diagnosis
from fracmodels.solvers.collocation._audit import drop_wrong_jacobian
from fracmodels.solvers.collocation._corrector import Corrector, Edge, Trial
from fracmodels.solvers.collocation._dense import Piecewise
from fracmodels.solvers.collocation._estimate import Estimator
from fracmodels.solvers.collocation._events import EventFailure, Events
from fracmodels.solvers.collocation._memory import Memory
from fracmodels.solvers.collocation._mesh import Cell, Rule, make_rule
from fracmodels.solvers.collocation._pace import Pace
from fracmodels.solvers.collocation._slopes import Unsolved
from fracmodels.solvers.collocation._start import (
    Sliver,
    cut_sliver,
    first_width,
    is_singular,
    leading_power,
)
from fracmodels.solvers.collocation._stops import Stops
from fracmodels.solvers.collocation._tolerance import Tolerance
from fracmodels.solvers.collocation._widths import Widths

_FEWEST_PIECES = 8  # of the span, each reported at a full set of nodes
_BLUR = 100  # spacings of floats
_SWITCH_LIKELY = 30  # an error this many times the tolerance is worth a search for a switch in f


class Integrator:
    """One solve, from origin to origin: the start, then each break, switch and action."""

    def __init__(
        self,
        problem: Problem,
        rtol: float,
        atol: Array,
        widest: float,
        doubts: Doubts | None = None,
    ) -> None:
        self.problem, self.widest, self.doubts = problem, widest, doubts
        self.count = 8 if rtol >= 1e-5 else 12 if rtol > 1e-10 else 14
        self.rule = make_rule(self.count, problem.kappa)
        self.tolerance = Tolerance(problem, rtol, atol)
        self.dense = Piecewise(problem.t0, problem.y0)
        self.corrector = Corrector(problem, self.tolerance, self.dense)
        self.estimator = Estimator(problem, self.tolerance)
        self.stops, self.pace = Stops(problem), Pace(problem)
        self.events = Events(problem)
        self.ordinary = np.flatnonzero(problem.kappa == 1)
        self.has_local_term = bool(problem.a.any())
        self.cells: list[Cell] = []
        self.reviewed = 0  # cells
        self.reached = problem.t0
        self.has_acted = False
        self.acting = False  # whether the next origin follows an action
        self.sliver: Sliver | None = None
        # Set at the start, and moved on by each cell:
        self.memory: Memory | None
        self.constant: Array  # y0 - a s, and the actions' changes
        self.base: Array  # y - a g at the left edge, which stays continuous where y jumps
        self.left: Edge
        self.left_time: float  # at which f was last taken there
        self.theta: Array  # a w at the left edge
        self.orientation: Array  # the sign of det(I - a w df/dy), which no solution can change
        problem.recall = self._recall

    def run(self) -> Solution:
        problem, origin = self.problem, self.problem.t0
        try:
            while not (self.stops.is_over(origin) or self.events.is_over):
                origin = self._cross(*self.stops.leave(origin, fresh=self.acting))
        except NoRoot:
            raise self._failure(f"no value exists for y to jump to: {SINGULAR}") from None
        except EventFailure as failure:
            raise self._failure(str(failure)) from None
        if not self.events.is_over:
            self.reached = problem.t_end
        solution = self._solution()
        self._review(None if self.reviewed else solution)
        return solution

    def _cross(self, origin: float, end: float) -> float:
        """Go from `origin` to `end`, or to a switch, kink or event before it; return which."""
        problem = self.problem
        rule, offset, width = self._leave(origin, end)
        widths = Widths(self.count, singular=self.memory is not None or problem.dimension < 1)
        if not offset:
            width = min(width, (self.stops.next_weak(origin) - origin) / 2)
        worst, undefined = 0, None
        while True:
            room = end - origin - offset
            if offset and room <= 8 * math.ulp(end):
                return end
            width = min(width, self.widest)
            if width < max(1e-14 * offset, 1e-280):
                raise self._stalled(worst, undefined)
            width = room if room <= width * (1 + 1e-9) else min(width, room / 2)
            cell = Cell(origin, offset, width, rule)
            times = np.minimum(
                np.maximum(cell.times(rule.nodes), just_after(origin)), just_before(end)
            )
            try:
                trial, errors = self._attempt(cell, times)
                worst, undefined = int(errors.argmax()), None
                error = float(errors[worst])
            except Unsolved as failure:
                error, undefined = math.nan, failure.undefined
            if error <= 1:
                cell_end = end if width == room else cell.times(1)
                if problem.events and self._meet_events(cell, trial, cell_end):
                    return self.reached
                self._accept(cell, trial, cell_end, float(times[-1]))
                if width == room:
                    return end
                self.stops.next_weak(cell_end)
                rule, offset, width = self.rule, offset + width, widths.after_success(cell, error)
            else:
                if math.isfinite(error):
                    self.tolerance.foresee(trial.sizes)
                width = widths.after_failure(cell, error)
                end = min(end, self._reject(cell, float(times[-1]), error))
            self._watch_pace(worst, undefined)

    def _leave(self, origin: float, end: float) -> tuple[Rule, float, float]:
        """Find the solution just after `origin`; return the next cell's rule, offset and width."""
        problem, t = self.problem, just_after(origin)
        at_start, acting, self.acting = not self.cells, self.acting, False
        if at_start:
            span = problem.t_end - problem.t0
            self.memory = Memory(problem.kappa, span) if problem.kappa.min() < 1 else None
            self.constant = self.base = problem.y0
        y = problem.y0 if at_start else self.left.y
        f = problem.rates(t, y)
        if not np.isfinite(f).all():
            raise self._failure(undefined_cause(problem, ~np.isfinite(f)))
        if at_start and (self.has_local_term or is_singular(problem)):
            drop_wrong_jacobian(problem, t, y)
        if at_start and is_singular(problem):
            return self._leave_singular(end)

        if self.has_local_term:
            if at_start and problem.jump:
                y = follow(problem, y, Root(0 * problem.a, t, y), problem.a, t).y
            elif at_start:
                self.constant = self.base = y - problem.a * f
            elif acting:  # the old f is gone, so blend in the change of base instead
                moved = self.base - (y - self.theta * f)
                y = follow(problem, self.base, Root(self.theta, t, y), self.theta, t, moved).y
            else:
                y = follow(problem, self.base, Root(self.theta, self.left_time, y), self.theta, t).y
            f = problem.rates(t, y)
        self._stand(t, origin - problem.t0 or 1.0, y, f)
        self.tolerance.record(np.abs(y))
        power = leading_power(problem, at_start)
        rule = make_rule(self.count, problem.kappa, power, (problem.dimension - 1) * at_start)
        width = first_width(problem, self.left.jacobian, self.theta, power)
        # A cell far wider than the gaps between actions would hide the next in its rounding.
        return rule, 0.0, min(width, 4 * self.events.last_gap)

    def _leave_singular(self, end: float) -> tuple[Rule, float, float]:
        problem = self.problem
        sliver = self.sliver = cut_sliver(problem, self.tolerance.rtol, end)
        if sliver is None:
            raise self._failure(diagnosis.TOO_EARLY)
        if self.memory is not None:
            self.memory.at(sliver.width * self.rule.nodes)
            constant = np.repeat(sliver.g[:, None], self.count, axis=1)
            self.memory.append(Cell(problem.t0, 0.0, sliver.width, self.rule), constant)
        t = max(problem.t0 + sliver.width, just_after(problem.t0))
        self._stand(t, sliver.width, sliver.y, problem.rates(t, sliver.y))
        self.left.f = sliver.g / problem.weight(sliver.width)
        self.base = sliver.y - problem.a * sliver.g
        return self.rule, sliver.width, sliver.width

    def _stand(self, t: float, elapsed: float, y: Array, f: Array) -> None:
        """Make (t, y) the left edge."""
        problem = self.problem
        self.left, self.left_time = Edge(y, f, problem.jacobian(t, y, f)), t
        self.theta = problem.a * problem.weight(elapsed)
        if self.has_local_term:
            self.orientation = orientation(local_term(problem, self.theta, t, y))

    def _attempt(self, cell: Cell, times: Array) -> tuple[Trial, Array]:
        """Solve a cell; return it with each state's error, in units of its tolerance."""
        problem = self.problem
        elapsed = cell.origin - problem.t0 + cell.offset
        self.tolerance.slack = 1.0 if self.sliver is None else self.sliver.slack(elapsed)
        if problem.delays is not None and cell.origin > problem.t0:
            # This near a kink, the rounding of a lagged time shows. So short a cell weighs nothing.
            blur = min(_BLUR * math.ulp(cell.origin) / (cell.offset + cell.width), 0.1)
            self.tolerance.slack += blur / self.tolerance.rtol
        if self.memory is not None:
            past = self.memory.at(cell.width * cell.rule.nodes)
            known = self.constant[:, None] + problem.b[:, None] * past
            # A state of order 1 needs no sum over its past, whose rounding would hide a trough.
            if self.ordinary.size:
                known[self.ordinary] = self.base[self.ordinary, None]
        else:
            known = self.base[:, None]
        trial = self.corrector.solve(cell, times, known, self.left)
        self.dense.propose(cell, trial.series)
        errors = self.estimator.errors(cell, times, trial, self.left)
        if self.has_local_term and errors.max() <= 1:
            theta = problem.a * problem.weight(elapsed + cell.width)
            slope = local_term(problem, theta, float(times[-1]), trial.end.y)
            if (orientation(slope) != self.orientation).any():
                raise Unsolved
        return trial, errors

    def _accept(self, cell: Cell, trial: Trial, end: float, last_time: float) -> None:
        problem = self.problem
        problem.nsteps += 1
        elapsed = cell.origin - problem.t0 + cell.offset + cell.width
        self.cells.append(cell)
        self.dense.keep()
        self.left, self.left_time, self.reached = trial.end, last_time, end
        self.base = trial.end.y
        if self.has_local_term:
            self.theta = problem.a * problem.weight(elapsed)
            self.base = trial.end.y - self.theta * trial.end.f
        if self.memory is not None:
            self.memory.append(cell, trial.g)
        if self.sliver is None or elapsed > self.sliver.earliest:
            self.tolerance.record(trial.sizes)

    def _reject(self, cell: Cell, last_time: float, error: float) -> float:
        """Return the time of a kink or a switch in f that may have spoilt `cell`, or infinity."""
        problem, left = self.problem, self.left
        problem.nrejected += 1
        self.dense.withdraw()
        now = max(cell.times(0), just_after(cell.origin))
        if math.isnan(error) and drop_wrong_jacobian(problem, last_time, left.y):
            left.jacobian = problem.jacobian(now, left.y)
        if self.has_local_term and cell.offset:
            # Rid the left edge of Newton's error, which any cell would take for a jump.
            with suppress(NoRoot):
                left.y = follow(
                    problem, self.base, Root(self.theta, now, left.y), self.theta, now
                ).y
        if (kink := self.stops.next_weak(cell.times(0))) <= last_time:
            return kink
        surprise = None if math.isnan(error) else self.estimator.surprise
        if surprise is None and error < _SWITCH_LIKELY:
            return math.inf
        switch = diagnosis.find_switch(
            problem, now, last_time if surprise is None else surprise, left
        )
        return math.inf if switch is None else switch

    def _meet_events(self, cell: Cell, trial: Trial, end: float) -> bool:
        """Record the events on a good cell. If one stops it, keep the part before, and act."""
        problem, rule, start = self.problem, cell.rule, self.left.y

        def path(u: Array) -> tuple[Array, Array]:
            s = u ** (1 / rule.p)
            states = np.where(u == 0, start[:, None], trial.series @ rule.legendre(s).T)
            times = np.where(u == 1, end, cell.times(s))
            return np.where(u == 0, self.reached, times), states

        u = self.events.search(
            path, cell.shares(self.estimator.probes(cell)) ** rule.p, trial.sizes
        )
        if u is None:
            return False
        t = float(path(np.array([u]))[0][0])
        if u and t > problem.t0:
            # The same polynomials, on the shorter cell.
            s, y = u ** (1 / rule.p), path(u * np.append(0, rule.u))[1]
            part = Cell(cell.origin, cell.offset, cell.width * s, rule)
            g = trial.g @ rule.lagrange(s * rule.nodes).T * s**rule.q
            last_time = max(just_before(t), just_after(cell.origin))
            edge = Edge(y[:, -1], problem.rates(last_time, y[:, -1]), trial.end.jacobian)
            self.dense.propose(part, y @ rule.to_series.T)
            if self.memory is not None:
                self.memory.at(part.width * rule.nodes)
            self._accept(
                part, replace(trial, g=g, end=edge, sizes=np.abs(y).max(axis=1)), t, last_time
            )
        self.dense.withdraw()
        self._review()
        self._act(t)
        return True

    def _act(self, t: float) -> None:
        before = self.left.y if self.cells else self.events.due[0].states[-1]
        after = self.events.act(t, before)
        self.acting = True
        self.has_acted |= any(each.event.action for each in self.events.due)
        if not self.cells:  # nothing is remembered yet, so this is a new initial state
            self.problem.y0 = (self.problem.y0 - before) + after
        self.constant = self.constant + (after - before)
        self.base = (self.base - before) + after
        self.left = replace(self.left, y=after)

    def _recall(self, times: Array) -> Array:
        """The states at times that have passed, or that lie in the cell being solved."""
        states, history = self.dense(times), self.problem.history
        assert history is not None
        for k in np.flatnonzero(times <= self.problem.t0).tolist():
            states[:, k] = history(float(times[k]))
        return states

    def _watch_pace(self, worst: int, undefined: Array | None) -> None:
        problem = self.problem
        if self.pace.is_struggling(self.reached) and (
            cause := diagnosis.cause_in_f(problem, self._solution(), self.tolerance.rtol)
        ):
            raise self._failure(cause)
        if cause := self.pace.cause_to_stop(self.reached):
            many_failed = problem.nrejected > problem.nsteps / 4
            raise self._stalled(worst, undefined) if many_failed else self._failure(cause)

    def _stalled(self, worst: int, undefined: Array | None) -> SolverError:
        so_far, rtol = self._solution(), self.tolerance.rtol
        return self._failure(diagnosis.cause_of_stall(self.problem, so_far, worst, undefined, rtol))

    def _failure(self, cause: str) -> SolverError:
        cause = ". ".join([cause, *(f"Also, {note}" for note in self.problem.notes)])
        return self.problem.failure(cause, self._solution())

    def _review(self, whole: Solution | None = None) -> None:
        """Pass the cells since the last review to the doubts."""
        cells, self.reviewed = self.cells[self.reviewed :], len(self.cells)
        if self.doubts is not None and cells:
            times = self._times(cells) if whole is None else whole.t
            states = self.dense(times) if whole is None else whole.y
            self.doubts.review(times, states, [cell.origin for cell in cells if not cell.offset])

    def _times(self, cells: list[Cell]) -> Array:
        """The origin of `cells`, nodes along them, and the time reached."""
        problem = self.problem
        widest, found = (self.reached - problem.t0) / _FEWEST_PIECES, [np.empty(0)]
        for cell in cells:
            s = cell.rule.nodes if problem.sets == 1 else cell.rule.nodes[-1:]
            if cell.width > widest > 0:  # too few nodes to draw a smooth curve
                pieces = math.ceil(cell.width / widest)
                later = np.arange(1, pieces)[:, None] + self.rule.nodes[-s.size :]
                s = np.append(s, later) / pieces
            found.append(cell.times(s))
        nodes = np.concatenate(found)
        earliest = problem.t0 + (self.sliver.earliest if self.sliver else 0)
        inner = nodes[(nodes >= earliest) & (nodes < self.reached - 8 * math.ulp(self.reached))]
        return np.unique(np.append([cells[0].origin if cells else problem.t0, self.reached], inner))

    def _solution(self) -> Solution:
        """The solution so far, at the nodes of its cells."""
        self.dense.withdraw()
        times = self._times(self.cells)
        solution = self.problem.solution(times, self.dense(times), self.dense)
        if self.problem.events is None:
            return solution
        t_events, y_events = self.events.results()
        return replace(solution, t_events=t_events, y_events=y_events)
