"""The gains and losses that an equation's monomials make up.

Multiplied out, β(1 - u)·I·(N - I - R) is six monomials, three of which look like losses. They are
put together again here: first the shares in a coefficient, then the limits on a gain.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp

from fracmodels.epidemic.analysis._monomials import divides, driving, is_gain, monomials, powers
from fracmodels.epidemic.symbolic import size, summands, symbols_in, tidy

_Table = tuple[tuple[sp.Symbol, sp.Expr], ...]


@dataclass(frozen=True, eq=False)
class Part:
    """A gain or a loss in the equation of `state`: a signed coefficient times a kernel.

    `root` is the coefficient's leading monomial, β in β(1 - u). `role` is "birth" for infection at
    birth, "shares" for the rise in every share as the infected die, and otherwise empty.
    """

    state: sp.Symbol
    coefficient: sp.Expr
    kernel: sp.Expr
    root: sp.Expr
    role: str = ""

    @property
    def gains(self) -> bool:
        return is_gain(self.root)


@lru_cache(maxsize=32)
def find_parts(
    equations: _Table, definitions: _Table, infected: frozenset[sp.Symbol]
) -> tuple[list[Part], frozenset[sp.Symbol]]:
    """The parts of all equations, and the states that are totals of others, such as N."""
    book = _Monomials(monomials(dict(equations), dict(definitions), infected), infected)
    parts = [part for state in sorted(book.terms, key=str) for part in book.parts(state)]
    limits = _Limits(parts, frozenset(book.terms), infected)
    return limits.folded(), limits.totals


def _is_multiple(multiple: sp.Expr, rate: sp.Expr) -> bool:
    """Whether a monomial is a rate times something, as p*γ is of γ, and 0.2*p of 0.2."""
    if powers(rate):
        return divides(rate, multiple)
    return abs(multiple.as_coeff_Mul()[0]) == abs(rate)


def _related(one: sp.Expr, other: sp.Expr) -> bool:
    return _is_multiple(one, other) or _is_multiple(other, one)


class _Monomials:
    """Gathers the monomials of each kernel into coefficients such as γ(1 - p)."""

    def __init__(
        self, terms: dict[sp.Symbol, list[tuple[sp.Expr, sp.Expr]]], infected: frozenset[sp.Symbol]
    ) -> None:
        self.terms, self.infected = terms, infected
        self.healthy = [state for state in terms if state not in infected]
        self.decay = {y: [-c for c, k in terms[y] if k == y and not is_gain(c)] for y in terms}
        gained = {pair for pairs in terms.values() for pair in pairs}
        self.deaths = {
            rate
            for y in self.healthy
            for rate in self.decay[y]
            if powers(rate)
            and not any(k == y and is_gain(c) and divides(rate, c) for c, k in gained)
        }
        self.fertility = [
            c
            for y in self.healthy
            for c, k in terms[y]
            if is_gain(c) and powers(c) and y in sp.Add.make_args(k)
            if not any(_is_multiple(c, loss) for loss in self.decay[y] if k == y)
        ]

    def parts(self, state: sp.Symbol) -> Iterator[Part]:
        by_kernel = defaultdict(list)
        for coefficient, kernel in self.terms[state]:
            by_kernel[kernel].append(coefficient)
        for kernel, coefficients in by_kernel.items():
            coefficients.sort(key=lambda c: len(powers(c)))
            roles = [self.role(state, c, kernel) for c in coefficients]
            roots: list[int] = []
            for index, c in enumerate(coefficients):
                parents = [
                    k
                    for k, other in enumerate(coefficients[:index])
                    if is_gain(other) != is_gain(c) and powers(c) and _is_multiple(c, other)
                    if not (kernel == state and other == -1)
                    if roots[k] != k
                    or not (roles[index] or self.is_limited(state, c, kernel, other))
                ]
                roots.append(roots[parents[-1]] if parents else index)
            for root in sorted(set(roots)):
                total = sp.Add(*(c for c, r in zip(coefficients, roots, strict=True) if r == root))
                yield Part(state, total, kernel, coefficients[root], roles[root])

    def is_limited(self, state: sp.Symbol, gain: sp.Expr, kernel: sp.Expr, loss: sp.Expr) -> bool:
        """Whether R₀γ·I begins R₀γ·I(1 - I), and so is no share of the loss γ·I."""
        higher = [c for c, k in self.terms[state] if k != kernel and divides(kernel, k)]
        is_own = kernel == state and is_gain(gain)
        own = [c for c in higher if not is_gain(c) and len(powers(c)) > len(powers(loss))]
        return is_own and any(_related(c, gain) for c in own)

    def role(self, state: sp.Symbol, coefficient: sp.Expr, kernel: sp.Expr) -> str:
        dying = kernel / state
        if dying in self.infected and _unsigned(coefficient) in self.decay[dying]:
            is_moved = any((-coefficient, kernel) in terms for terms in self.terms.values())
            # Every share rises, the dying state's own too; and the total falls.
            if not is_moved and (_unsigned(coefficient), dying**2) in self.terms[dying]:
                return "shares"
        if (
            state in self.infected
            and is_gain(coefficient)
            and self.is_birth(state, coefficient, kernel)
        ):
            return "birth"
        return ""

    def is_birth(self, state: sp.Symbol, gain: sp.Expr, kernel: sp.Expr) -> bool:
        """Whether the healthy are born at this rate too, or lack just these births."""
        if len(parents := driving(kernel)) != 1 or not parents <= self.infected:
            return False
        if any(divides(rate, gain) for rate in self.fertility):
            return True
        (parent,) = parents
        if gain in self.decay[parent] and gain not in self.decay[state]:
            return False
        # Where births balance deaths, a share of the rate that all die at is a share of the births.
        shared = self.deaths.intersection(self.decay[parent], self.decay[state])
        if any(divides(rate, gain) and not divides(gain, rate) for rate in shared):
            return True
        mortality = {rate for y in self.healthy for rate in self.decay[y]}
        own = [rate for rate in self.decay[parent] if rate not in mortality]
        for y in self.healthy:
            is_drained = any(y in driving(k) and not is_gain(c) for c, k in self.terms[y])
            if is_drained and (-gain, kernel) in self.terms[y]:
                # Those who leave the parent's state, as in p*γ and (1 - p)*γ, are not born.
                return not any(_is_multiple(gain, rate) for rate in own)
        return False


def _unsigned(monomial: sp.Expr) -> sp.Expr:
    return monomial if is_gain(monomial) else -monomial


class _Limits:
    """Finds the losses that only limit a gain, as -β·I·R does in β·I·(N - I - R)."""

    def __init__(
        self, parts: list[Part], states: frozenset[sp.Symbol], infected: frozenset[sp.Symbol]
    ) -> None:
        self.parts, self.states, self.infected = parts, states, infected
        self.alike: dict[sp.Expr, list[Part]] = defaultdict(list)
        self.of_state: dict[sp.Symbol, list[Part]] = defaultdict(list)
        for part in parts:
            self.alike[part.kernel].append(part)
            self.of_state[part.state].append(part)
        self.totals = frozenset(p.state for p in parts if p.role == "shares" and not p.gains)
        for part in (part for part in parts if part.state in infected):
            for divisor in powers(part.kernel).keys() - driving(part.kernel):  # N, or N - Q
                counted = [term for term in sp.Add.make_args(divisor) if -term not in states]
                if len(counted) == 1 and counted[0] in states - infected:
                    self.totals |= {counted[0]}

    def folded(self) -> list[Part]:
        """All parts, each limit made a factor of the kernel that it limits."""
        limits: dict[Part, list[Part]] = {}
        for parts in self.of_state.values():
            limits |= self.limits_in(parts)
        extra = self.unmask(limits)
        for gain, found in list(limits.items()):
            for loss in self.alike[gain.kernel]:
                if not loss.gains:
                    mirror = self.mirrored(gain, found, loss)
                    taken = {*limits, *(part for parts in limits.values() for part in parts)}
                    if mirror and taken.isdisjoint([loss, *mirror]):
                        limits[loss] = mirror
        used = {id(part) for found in limits.values() for part in found} | extra.keys()
        kept = [part for part in self.parts if id(part) not in used]
        return [self.fold(p, limits[p]) if p in limits else p for p in kept] + [*extra.values()]

    def limits_in(self, parts: list[Part]) -> dict[Part, list[Part]]:
        gains = [part for part in parts if part.gains and part.role != "shares"]
        losses = [p for p in parts if not (p.gains or p.role or self.is_transfer(p))]
        limits: dict[Part, list[Part]] = defaultdict(list)
        for _ in range(2):  # a limit that is found may vouch for another
            for loss in list(losses):
                fitting = [g for g in gains if self.fits(g, loss, limits.get(g, []), losses)]
                if fitting:
                    gain = min(fitting, key=lambda g: size(loss.root / g.root))
                    limits[gain].append(loss)
                    losses.remove(loss)
        # The product of two limits, as in (1 - I)(1 - εV), holds gains.
        for part in (gain for gain in gains if gain not in limits):
            for gain, found in limits.items():
                crossed = (a.kernel * b.kernel for a in found for b in found if a is not b)
                if _related(gain.root, part.root) and part.kernel * gain.kernel in crossed:
                    found.append(part)
                    break
        return dict(limits)

    def is_transfer(self, loss: Part) -> bool:
        """Whether another state gains just this, and is not merely spared by it."""
        drivers = driving(loss.kernel)
        return loss.state in drivers and any(
            other.coefficient == -loss.coefficient
            and other.state != loss.state
            and (other.state in self.infected or other.state not in drivers)
            for other in self.alike[loss.kernel]
        )

    def fits(self, gain: Part, loss: Part, found: list[Part], losses: list[Part]) -> bool:
        state, drivers = gain.state, driving(gain.kernel)
        total = None
        if gain.kernel == loss.kernel:
            return False
        if not divides(gain.kernel, loss.kernel):
            if (total := self.total_in(gain, loss)) is None:
                return False
            drivers = drivers - {total}
        is_related = any(_related(part.root, loss.root) for part in [gain, *found])
        in_numbers = not (powers(gain.root) or powers(loss.root))
        if state in self.infected and any(symbols_in(d) & self.infected for d in drivers):
            needs_hosts = bool(drivers & self.states - self.infected)
            fits = is_related or in_numbers or needs_hosts
        elif state not in driving(loss.kernel):  # as a loss it would go on when the state is empty
            own = (p.coefficient for p in losses + found if state in driving(p.kernel))
            fits = is_related or (in_numbers and loss.coefficient in own)
        elif state in drivers:  # crowding, unless it infects
            infects = (p for p in self.alike[loss.kernel] if p.gains and p.state in self.infected)
            fits = is_related and not any(_related(p.root, loss.root) for p in infects)
        else:
            is_new = all(part.kernel != loss.kernel for part in found)
            fits = is_new and any(part.coefficient == loss.coefficient for part in found)
            is_moved = any(p.coefficient == -gain.coefficient for p in self.alike[gain.kernel])
            is_bred = drivers and is_related and not is_moved  # as eggs are, where there is room
            fits = fits or bool(is_bred and loss.kernel == gain.kernel * state)
        if fits and total is not None:
            self.totals |= {total}
        return fits

    def total_in(self, gain: Part, loss: Part) -> sp.Symbol | None:
        """The state N of a bracket such as N - I - R, if that is what these two come from."""
        below = [base for base, n in powers(loss.kernel / gain.kernel).items() if n < 0]
        if len(below) != 1 or below[0] not in self.states - self.infected - {gain.state}:
            return None
        alike = (part for part in self.alike[gain.kernel] if part.state == below[0])
        takes_part = any(_related(part.root, gain.root) for part in alike)
        rest = gain.kernel / below[0]
        is_even = gain.root == -loss.root and rest != loss.kernel and divides(rest, loss.kernel)
        return below[0] if is_even and not takes_part else None

    def unmask(self, limits: dict[Part, list[Part]]) -> dict[int, Part]:
        """In β·I·(N - I - V) + σβ·I·V, the infection of V is hidden in the limit. Bring it out."""
        extra: dict[int, Part] = {}
        seen = set()
        for gain, found in limits.items():
            for index, limit in enumerate(found if gain.state in self.infected else []):
                alike = self.alike[limit.kernel]
                for loss in alike:
                    is_host = loss.state in driving(loss.kernel) - self.infected - self.totals
                    arrives = any(p.gains and _related(p.root, loss.root) for p in alike)
                    is_lost = is_host and not (loss.gains or arrives or loss in seen)
                    is_limit = any(loss in others for others in limits.values())
                    if is_lost and not is_limit and _related(loss.root, limit.root):
                        seen.add(loss)
                        whole = sp.Add(*summands(limit.coefficient + loss.coefficient))
                        found[index] = replace(limit, coefficient=whole)
                        extra[id(limit)] = Part(
                            gain.state, -loss.coefficient, loss.kernel, -loss.root
                        )
                        break
        return extra

    def mirrored(self, gain: Part, found: list[Part], loss: Part) -> list[Part]:
        """The same limits on a loss that feeds or lessens a gain, if its equation has them all."""
        mirror = []
        for limit in found:
            wanted = loss.coefficient * limit.coefficient / gain.coefficient
            same = (p for p in self.alike[limit.kernel] if p.state == loss.state)
            mirror.append(next((p for p in same if tidy(p.coefficient / wanted) == 1), None))
        parts = [part for part in mirror if part]
        # In its own equation, as in (β - u)·I·(N - I), unless it is the rise in a share.
        is_share = loss.state == gain.state and all(part.role for part in parts)
        return [] if None in mirror or is_share else parts

    def fold(self, part: Part, limits: list[Part]) -> Part:
        ratios = [tidy(p.coefficient / part.coefficient) * p.kernel / part.kernel for p in limits]
        below = {base for ratio in ratios for base, n in powers(ratio).items() if n < 0}
        scale = sp.Mul(*(b for b in below if b.is_Symbol or symbols_in(b).isdisjoint(self.states)))
        constant, varying = scale.as_independent(*self.states, as_Add=False)
        bracket = sp.Add(scale, *(scale * ratio for ratio in ratios))
        return replace(
            part, coefficient=part.coefficient / constant, kernel=part.kernel / varying * bracket
        )
