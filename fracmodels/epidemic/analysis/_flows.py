"""Who goes where: the terms of the equations, paired into flows between states."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from fracmodels.epidemic.analysis._gains_and_losses import Part
from fracmodels.epidemic.analysis._monomials import divides, driving
from fracmodels.epidemic.analysis._system import System, components
from fracmodels.epidemic.symbolic import derivative, has_minus, summands, symbols_in

_Gain = tuple[Part, sp.Expr]


@dataclass(frozen=True)
class Flow:
    """An arrow of the flow diagram. A state's equation is its flows in minus its flows out.

    Attributes:
        source: The state that it leaves; None for births, shedding and running counts.
        target: The state that it enters; None for deaths and other losses.
        rate: How many take it in unit time, as a SymPy expression.
        infection: Whether it is read as new infections.
    """

    source: str | None
    target: str | None
    rate: sp.Expr
    infection: bool = False


@dataclass(frozen=True)
class Term:
    """One term of a flow: a coefficient free of the states, times a kernel made of them."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    coefficient: sp.Expr
    kernel: sp.Expr
    role: str = ""  # as in Part

    @property
    def rate(self) -> sp.Expr:
        return self.coefficient * self.kernel

    @property
    def limits(self) -> set[sp.Expr]:
        """Factors such as N - I - R, which stand for those who have no equation, or for room."""
        sums = (base for base in driving(self.kernel) if base.is_Add and has_minus(base))
        return {s for s in sums if len(s.args) > 2 or not any(a.has(sp.Function) for a in s.args)}

    @property
    def actors(self) -> frozenset[sp.Symbol]:
        """The symbols that the term grows with: S and I in S*I/(S + I + R)."""
        return frozenset().union(*map(symbols_in, driving(self.kernel) - self.limits))


@np.errstate(all="ignore")
def find_terms(system: System) -> list[Term]:
    """Pair what one equation loses with what others gain; the rest enters or leaves the model."""
    by_kernel: dict[sp.Expr, list[Part]] = defaultdict(list)
    for part in system.parts:
        by_kernel[part.kernel].append(part)
    drained = {part.state for part in system.parts if not part.gains}
    counted = system.infected.union(*system.head_counts)

    def claim(state: sp.Symbol) -> tuple[bool, ...]:
        """A running count repeats a flow, so the states that hold people have the first claim."""
        return state not in counted, state not in drained, state in system.passive

    claims = {state: claim(state) for state in system.rates}
    return [t for k, parts in by_kernel.items() for t in _pair(system, k, parts, claims)]


def infections(system: System, terms: list[Term]) -> list[Term]:
    """The terms that are new infections rather than moves between infected states."""
    infected = system.infected
    entering = [
        term
        for term in terms
        if term.target in infected and term.source not in infected and term.role != "shares"
        if term.actors & system.states or term.limits
    ]
    # Without a source, a term in the infected alone is shedding, unless it runs out of hosts.
    found = [
        term
        for term in entering
        if term.source or term.role or term.limits or term.actors & (system.states - infected)
    ]
    return found if any(not term.role for term in found) else entering


def contacts(system: System, terms: list[Term]) -> list[Term]:
    """The new infections but for those born infected, and for what multiplies within a limit."""

    def multiplies(term: Term) -> bool:
        limited = symbols_in(sp.Mul(*term.limits)) & system.states
        if not limited or term.actors & system.states != {term.target}:
            return False
        rivals = [t for t in terms if t.target == term.target and t.source not in system.infected]
        if any(t != term and limited <= symbols_in(sp.Mul(*t.limits)) for t in rivals):
            return False
        own = rates_in(term.coefficient)
        return any(
            not (t.limits or t.role or own and own <= rates_in(t.coefficient)) for t in rivals
        )

    return [term for term in infections(system, terms) if not (term.role or multiplies(term))]


def hosts_of(system: System, new: list[Term]) -> list[sp.Symbol]:
    """The uninfected states that new infections draw on."""
    drawn_on = {term.source for term in new}
    for term in (term for term in new if not (term.source or term.limits)):
        others = list(term.actors & system.states)
        slopes = system.sample(derivative(term.kernel, state) for state in others).sum(axis=1)
        drawn_on.update(state for state, slope in zip(others, slopes, strict=True) if slope > 0)
    return [state for state in system.rates if state in drawn_on - system.infected]


def rates_in(coefficient: sp.Expr) -> frozenset[sp.Symbol]:
    """The parameters of a coefficient, but for exponents: μ^α and γ^α have no rate in common."""
    if coefficient.is_Pow:
        return rates_in(coefficient.base)
    return frozenset().union(*map(rates_in, coefficient.args)) or symbols_in(coefficient)


def merge(system: System, terms: list[Term]) -> list[Flow]:
    """One flow for each pair of states, with definitions under their own names again."""
    new = set(infections(system, terms))
    grouped: dict[tuple[sp.Symbol | None, sp.Symbol | None], list[Term]] = defaultdict(list)
    for term in terms:
        grouped[term.source, term.target].append(term)
    order = {state: index for index, state in enumerate(system.rates)}
    return [
        Flow(
            source and source.name,
            target and target.name,
            system.as_written(sp.Add(*(term.rate for term in group))),
            infection=not new.isdisjoint(group),
        )
        for (source, target), group in sorted(
            grouped.items(),
            key=lambda item: (order[item[0][0] or item[0][1]], order.get(item[0][1], len(order))),
        )
    ]


def populations(system: System, terms: list[Term]) -> list[list[sp.Symbol]]:
    """The groups of states between which people move: hosts and vectors are two."""
    states = list(system.rates)
    links = np.zeros((len(states), len(states)))
    for term in terms:
        if term.source and term.target:
            links[states.index(term.source), states.index(term.target)] = 1
    return [[states[index] for index in group] for group in components(links)]


def _signed(system: System, parts: list[Part]) -> Iterator[tuple[Part, sp.Expr, bool]]:
    """Each part of one kernel, its size, and whether it is a gain at the model's values.

    Opposite signs in one equation are netted, but for growth beside decay, as in (b - d)*S.
    """
    signs = dict(zip(parts, _signs(system, parts, [p.coefficient for p in parts]), strict=True))
    groups = defaultdict(list)
    for part in parts:
        lead = part
        if signs[part] != part.gains:  # as γc in γ(1 + c), where c is negative
            whole = (p for p in parts if p.state == part.state and signs[p] == p.gains)
            lead = next((p for p in whole if divides(p.root, part.root)), part)
        is_apart = lead.role or lead.kernel == lead.state or _is_passed_on(lead, parts)
        groups[lead if is_apart else lead.state].append(part)
    for group in groups.values():
        coefficients = [part.coefficient for part in group]
        if len({signs[part] for part in group}) > 1:
            coefficients = summands(sp.Add(*coefficients), lambda _: True)
            coefficients = [sp.Add(*coefficients)] if coefficients else []
        found = zip(group, coefficients, _signs(system, group, coefficients), strict=False)
        for part, coefficient, gains in found:
            yield part, _neat(coefficient if gains else -coefficient), gains


def _is_passed_on(loss: Part, parts: list[Part]) -> bool:
    """Whether people leave on contact for a third state, as when the healthy make smokers quit."""
    drivers = driving(loss.kernel)
    gained = (part.coefficient for part in parts if part.state not in drivers)
    return not loss.gains and loss.state in drivers and -loss.coefficient in gained


def _signs(system: System, parts: list[Part], coefficients: list[sp.Expr]) -> list[bool]:
    sums = system.sample(coefficients).sum(axis=1)
    return [bool(total > 0) if total else p.gains for p, total in zip(parts, sums, strict=False)]


@lru_cache(maxsize=5000)
def _neat(coefficient: sp.Expr) -> sp.Expr:
    return sp.factor_terms(coefficient, clear=False)


def _shares_rate(gain: sp.Expr, losses: list[sp.Expr]) -> bool:
    """Whether a gain is made of the losses' rates, as (1 - p)*σ is of σ and μ."""

    def factors(term: sp.Expr) -> set[sp.Expr]:
        return set(sp.Mul.make_args(term.as_coeff_Mul()[1])) - {sp.S.One}

    rates = [factors(part) for loss in losses for part in summands(loss)]
    return all(
        any(
            rate <= factors(part)
            and (rate or not factors(part) or abs(part.as_coeff_Mul()[0]) != 1)
            for rate in rates
        )
        for part in summands(gain)
    )


def _pair(
    system: System, kernel: sp.Expr, parts: list[Part], claims: dict[sp.Symbol, tuple[bool, ...]]
) -> list[Term]:
    terms = []
    waiting: list[_Gain] = []
    losses = defaultdict(list)
    for part, size, gains in _signed(system, parts):
        if part.state in system.totals or part.role == "shares":
            source, target = (None, part.state) if gains else (part.state, None)
            terms.append(Term(source, target, size, kernel, "shares"))
        elif gains:
            waiting.append((part, size))
        else:
            losses[part.state].append(size)
    drivers = driving(kernel)
    for source in sorted(losses, key=lambda s: (s not in drivers, s in system.infected)):
        lost = losses[source]
        left = list(lost)
        shares: list[sp.Expr] = []
        room = system.sample(lost).sum(axis=0)
        slack = 1e-12 * np.abs(room)
        for part, gain in sorted(
            waiting,
            key=lambda w: (claims[w[0].state], w[1] not in lost, not sounds_final(w[0].state)),
        ):
            is_parent = part.role == "birth" and source in system.infected
            if part.state == source or is_parent or not _shares_rate(gain, lost):
                continue
            amount = system.sample([gain])[0]
            if np.any(amount > room + slack):
                continue
            if gain in left:
                left.remove(gain)
            elif _exceeds_its_rate(system, gain, left, shares):
                continue
            else:
                shares.append(gain)
            room = room - amount
            waiting.remove((part, gain))
            terms.append(Term(source, part.state, gain, kernel, part.role))
        if shares:
            rest = sp.Add(*summands(sp.Add(*left) - sp.Add(*shares)))
            left = [rest] if has_minus(rest) else summands(rest)
        terms += [Term(source, None, loss, kernel) for loss in left]
    return terms + [Term(None, part.state, gain, kernel, part.role) for part, gain in waiting]


def sounds_final(state: sp.Symbol) -> bool:
    """Only their names tell the recovered and the dead from a running count."""
    return state.name[0] in "RrDd"


def _exceeds_its_rate(
    system: System, gain: sp.Expr, left: list[sp.Expr], shares: list[sp.Expr]
) -> bool:
    """Whether a gain such as 2*γ fits into the loss γ + μ only by drawing on the unrelated μ."""

    def related(others: list[sp.Expr]) -> list[sp.Expr]:
        rates = rates_in(gain)
        return [o for o in others if not rates or rates_in(o) & rates or o.is_number]

    available = related(left)
    taken = [share for share in shares if _shares_rate(share, available)]
    room = system.sample(available).sum(axis=0) * (1 + 1e-12)
    return bool(np.any(system.sample([gain, *taken]).sum(axis=0) > room))
