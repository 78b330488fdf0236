"""Plan gates with many controls from fixed homes, by copying functions of each QPU's qubits.

A pair can copy any yes-or-no function of one QPU's qubits, for as long as those keep their values.
For an AND, the QPUs form a tree, and each sends its parent the AND of its own controls and of all
that it has received (Eisert et al., Phys. Rev. A 62, 052317, 2000).

A plan copies only qubits. So a function is sent under the name of one qubit of its QPU, the
*carrier*, whose other replicas then hold the function.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, product
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from qiskit_dqc._network.costs import CostModel
from qiskit_dqc._plan.builder import clear_path, no_room
from qiskit_dqc._plan.model import NOWHERE
from qiskit_dqc._program.model import Condition, Cube
from qiskit_dqc._support.errors import InfeasibleError

_MOST_ROOTS = 4
"""The QPUs that are tried as the place where the phases of a region are applied."""

_Found = TypeVar("_Found")
_Meaning = frozenset[frozenset[tuple[int, bool]]]
"""A condition on the program's own qubits, in any order."""


class WideGate(Protocol):
    """A gate on `target`, or a phase, under a condition. With several cubes it is an involution."""

    @property
    def condition(self) -> Condition: ...

    @property
    def target(self) -> int | None: ...

    @property
    def changed(self) -> int | None: ...


@dataclass(frozen=True, eq=False)
class Copy:
    """A function, or a plain qubit, that is sent along a path."""

    carrier: int
    path: Sequence[int]
    function: Condition | None
    """On the replicas where the path begins. `None` copies the carrier itself."""
    needs: Sequence[Copy]
    """The copies among those replicas."""
    meaning: _Meaning | None
    support: frozenset[int]
    """The qubits that must keep their values while it lasts."""


class Use(NamedTuple):
    """A gate, or some of its cubes, on one QPU."""

    gate: int
    site: int
    condition: Condition
    """On the replicas there."""
    needs: Sequence[Copy]


class Drop(NamedTuple):
    copy: Copy


Event = Copy | Use | Drop


def plan_wide_gates(
    gates: Sequence[WideGate], homes: Mapping[int, int], costs: CostModel, room: Sequence[int]
) -> list[Event]:
    """`homes` has the qubits of the gates, and `room` the free slots of each QPU."""
    phases = [cube for gate in gates if gate.target is None for cube in gate.condition]
    busiest = Counter(homes[qubit] for cube in phases for qubit, _ in reversed(cube))
    is_alone = sum(len(gate.condition) for gate in gates) == 1
    roots = [qpu for qpu, _ in busiest.most_common(1 if is_alone else _MOST_ROOTS)]
    roots += [NOWHERE] * (not is_alone or not roots)
    # With a slot to spare, a QPU works out an AND once for all its gates, and can pass it on.
    planners = [_Planner(homes, costs, room, *each) for each in product(roots, (1, 0))]
    found = _all_that_succeed([partial(each.events_for, gates) for each in planners])
    return _with_drops(min(found, key=partial(_price_of, costs)))


class _Trial:
    """The copies that last, and the events that one more use of a gate adds."""

    def __init__(self, planner: _Planner, live: Sequence[Copy], changed: int | None) -> None:
        self._homes, self._costs, self._changed = planner.homes, planner.costs, changed
        self._qubits_on, self._room = planner.qubits_on, list(planner.room)
        self.live, self.events = list(live), list[Event]()
        for copy in live:
            self._room[copy.path[-1]] -= 1

    def gathered(self, cubes: Condition, site: int, spare: int = 0) -> tuple[Condition, list[Copy]]:
        """The same condition on replicas at `site`, which keeps `spare` free slots."""
        found: list[Cube] = []
        needs: list[Copy] = []
        for near_parts, far in factored(cubes, site, self._homes):
            sent: Cube = ()
            if len(far) == 1:
                # A copy that lasts may stand for some of the near qubits too.
                own, near_parts = (
                    (near_parts[0], ((),)) if len(near_parts) == 1 else ((), near_parts)
                )
                sent, copies = self._gathered_cube(far[0] + own, site, spare)
                needs += copies
            elif far:
                needs.append(self._copy_of_sum(far, site))
                sent = ((needs[-1].carrier, True),)
            found += [sent + near for near in near_parts]
        return tuple(found), needs

    def _gathered_cube(self, cube: Cube, root: int, spare: int) -> tuple[Cube, list[Copy]]:
        literals: defaultdict[int, list[tuple[int, bool]]] = defaultdict(list)
        needs: defaultdict[int, list[Copy]] = defaultdict(list)
        meant: defaultdict[int, set[tuple[int, bool]]] = defaultdict(set)
        reused = _reusable(self.live, cube, root, self._homes)
        for copy, covered in reused.items():
            at = copy.path[-1]
            literals[at] += covered if copy.function is None else [(copy.carrier, True)]
            needs[at].append(copy)
            meant[at] |= covered
        left = set(cube).difference(*reused.values())
        for literal in filter(left.__contains__, cube):
            literals[self._homes[literal[0]]].append(literal)
            meant[self._homes[literal[0]]].add(literal)
        for child, parent in reversed(self._tree(root, set(literals) - {root}, spare)):
            if len(literals[child]) == 1 and not needs[child]:
                [(qubit, value)] = literals[child]
                copy = self._send(qubit, child, parent, None, (), None)
            else:
                function, meaning = (tuple(literals[child]),), frozenset({frozenset(meant[child])})
                copy, value = (
                    self._send_function(function, needs[child], meaning, child, parent),
                    True,
                )
            literals[parent].append((copy.carrier, value))
            needs[parent].append(copy)
            meant[parent] |= meant[child]
        return tuple(literals[root]), needs[root]

    def _copy_of_sum(self, cubes: Condition, site: int) -> Copy:
        """The XOR of several cubes, from the QPU that needs the fewest further copies for it."""
        meaning = _meaning_of(cubes)
        for copy in self.live:
            if copy.meaning == meaning and copy.path[-1] == site:
                return copy

        def effort(qpu: int) -> tuple[int, int]:
            further = sum(bool(far) for _, far in factored(cubes, qpu, self._homes))
            return further, int(self._costs.price[qpu, site])

        source = min(sorted({self._homes[q] for cube in cubes for q, _ in cube}), key=effort)
        function, needs = self.gathered(cubes, source, spare=1)
        return self._send_function(function, needs, meaning, source, site)

    def _tree(self, root: int, others: set[int], spare: int) -> list[tuple[int, int]]:
        """Each QPU with its parent, the parents first. A child takes a free slot at both ends."""
        places = {qpu: self._room[qpu] - 1 for qpu in others} | {root: self._room[root] - spare}
        waiting = sorted(others, key=lambda qpu: (-places[qpu], qpu))
        reached, edges = [root], []
        while waiting:
            parents = [qpu for qpu in reached if places[qpu] > 0]
            # A child with no place of its own must not take the last one while others wait.
            may_end = len(waiting) == 1 or sum(places[qpu] for qpu in parents) > 1
            children = [qpu for qpu in waiting if may_end or places[qpu] > 0]
            if not parents or not children:
                raise no_room(self._costs, waiting[0])
            prices = self._costs.price[np.ix_(parents, children)]
            row, column = divmod(int(prices.argmin()), len(children))
            edges.append((children[column], parents[row]))
            places[parents[row]] -= 1
            reached.append(children[column])
            waiting.remove(children[column])
        return edges

    def _send_function(
        self, function: Condition, needs: Sequence[Copy], meaning: _Meaning, source: int, to: int
    ) -> Copy:
        inputs = [q for cube in function for q, _ in cube if self._homes[q] == source]
        taken = {self._changed, *(copy.carrier for copy in self.live)}
        carrier = next((q for q in inputs + self._qubits_on[source] if q not in taken), None)
        if carrier is None:
            raise no_room(self._costs, source)
        return self._send(carrier, source, to, function, needs, meaning)

    def _send(
        self,
        carrier: int,
        source: int,
        target: int,
        function: Condition | None,
        needs: Sequence[Copy],
        meaning: _Meaning | None,
    ) -> Copy:
        siblings = [copy for copy in self.live if copy.carrier == carrier]
        held, room = {copy.path[-1] for copy in siblings}, self._room
        path = clear_path(
            self._costs, source, target, lambda qpu: (room[qpu] - 1) * (qpu not in held)
        )
        is_taken = target in held or any(copy.function for copy in siblings)
        if path is None or is_taken or min(room[source], room[target]) < 1:
            raise no_room(self._costs, target)
        support = {carrier, *(qubit for cube in function or () for qubit, _ in cube)}
        support = support.union(*(copy.support for copy in needs))
        copy = Copy(carrier, path, function, tuple(needs), meaning, frozenset(support))
        room[target] -= 1
        self.live.append(copy)
        self.events.append(copy)
        return copy


class _Planner:
    """Takes the gates in order. Copies last until a gate changes an input, or needs their slots.

    Args:
        root: The QPU for the phases with a qubit there. With `NOWHERE`, they follow the copies.
        spare: The slots that the QPU of a target keeps free, if it can.
    """

    def __init__(
        self, homes: Mapping[int, int], costs: CostModel, room: Sequence[int], root: int, spare: int
    ) -> None:
        self.homes, self.costs, self.room = homes, costs, room
        self._root, self._spare = root, spare
        self.qubits_on: defaultdict[int, list[int]] = defaultdict(list)
        for qubit, home in homes.items():
            self.qubits_on[home].append(qubit)
        self._live: list[Copy] = []
        self._events: list[Event] = []
        self._last_site = NOWHERE

    def events_for(self, gates: Sequence[WideGate]) -> list[Event]:
        for index in self._order_of(gates):
            gate = gates[index]
            self._live = [copy for copy in self._live if gate.changed not in copy.support]
            by_site: defaultdict[int, list[Cube]] = defaultdict(list)
            for cube in gate.condition:
                by_site[self._site_of(gate, cube)].append(cube)
            for site, cubes in by_site.items():
                for near_parts, far in factored(tuple(cubes), site, self.homes):
                    self._use(index, gate.changed, site, near_parts, far)
        return self._events

    def _order_of(self, gates: Sequence[WideGate]) -> Iterator[int]:
        """Gates under one condition commute if their targets differ, so each QPU's go together."""
        for _, run in groupby(range(len(gates)), lambda index: gates[index].condition):
            yield from sorted(run, key=lambda index: self._home_of_target(gates[index]))

    def _home_of_target(self, gate: WideGate) -> int:
        return NOWHERE if gate.target is None else self.homes[gate.target]

    def _site_of(self, gate: WideGate, cube: Cube) -> int:
        if gate.target is not None:
            return self.homes[gate.target]
        if self._root == NOWHERE and self._last_site != NOWHERE:
            return self._last_site
        qpus = [self.homes[qubit] for qubit, _ in cube]
        return self._root if self._root in qpus else qpus[-1]

    def _use(
        self, index: int, changed: int | None, site: int, near_parts: Condition, far: Condition
    ) -> None:
        cubes = tuple([rest + near for near in near_parts for rest in far or [()]])

        def tried(live: Sequence[Copy]) -> _Trial:
            spare = self._spare if self.room[site] > 1 and not live else 0
            trial = _Trial(self, live, changed)
            trial.events.append(Use(index, site, *trial.gathered(cubes, site, spare)))
            return trial

        choices = [partial(tried, self._live)]
        if self._live and far:
            wanted = _with_needs(_reusable(self._live, cubes[0], site, self.homes))
            kept = [copy for copy in self._live if copy in wanted]
            choices += [partial(tried, kept)] * bool(kept) + [partial(tried, ())]
        try:
            best = min(_all_that_succeed(choices), key=lambda t: _price_of(self.costs, t.events))
        except InfeasibleError:
            if len(far) < 2:
                raise
            # Fewer cubes need fewer copies at once.
            for half in far[: len(far) // 2], far[len(far) // 2 :]:
                self._use(index, changed, site, near_parts, half)
        else:
            self._live, self._last_site = best.live, site if far else self._last_site
            self._events += best.events


def factored(
    cubes: Condition, site: int, homes: Mapping[int, int]
) -> list[tuple[Condition, Condition]]:
    """The condition as an XOR of products: one on the qubits at `site`, times one on the others.

    The second is empty for the cubes that lie at `site` whole.
    """
    whole: list[Cube] = []
    by_near: defaultdict[Cube, list[Cube]] = defaultdict(list)
    for cube in cubes:
        near = tuple(sorted(literal for literal in cube if homes[literal[0]] == site))
        far = tuple(sorted(literal for literal in cube if homes[literal[0]] != site))
        (by_near[near] if far else whole).append(far or near)
    by_far: defaultdict[Condition, list[Cube]] = defaultdict(list)
    for near, far_parts in by_near.items():
        by_far[tuple(sorted(far_parts))].append(near)
    products = [(tuple(near_parts), far) for far, near_parts in by_far.items()]
    return [(tuple(whole), ())] * bool(whole) + products


def _reusable(
    live: Sequence[Copy], cube: Cube, site: int, homes: Mapping[int, int]
) -> dict[Copy, frozenset[tuple[int, bool]]]:
    """Copies that each stand for all of a cube on some QPU, with the literals that they cover."""
    values, left = dict(cube), set(cube)
    parts: dict[Copy, frozenset[tuple[int, bool]]] = {}
    for copy in live:
        if copy.meaning is None and copy.carrier in values:
            parts[copy] = frozenset({(copy.carrier, values[copy.carrier])})
        elif copy.meaning is not None and len(copy.meaning) == 1:
            [parts[copy]] = copy.meaning
    found = {}
    for copy in sorted(parts, key=lambda each: (-len(parts[each]), each.path[-1] != site)):
        spared = {homes[qubit] for qubit, _ in parts[copy]} - {site}
        rest = {homes[qubit] for qubit, _ in left - parts[copy]}
        if parts[copy] <= left and spared - rest:
            found[copy] = parts[copy]
            left -= parts[copy]
    return found


def _with_needs(copies: Iterable[Copy]) -> set[Copy]:
    found, waiting = set(), list(copies)
    while waiting:
        if (copy := waiting.pop()) not in found:
            found.add(copy)
            waiting += copy.needs
    return found


def _with_drops(events: Sequence[Event]) -> list[Event]:
    """Each copy goes right after its last use, and before the copies that it was made of."""
    number = {event: index for index, event in enumerate(events) if isinstance(event, Copy)}
    backward: list[Event] = []
    dropped: set[Copy] = set()
    for event in reversed(events):
        if isinstance(event, Use):
            last = _with_needs(copy for copy in event.needs if copy not in dropped) - dropped
            backward += map(Drop, sorted(last, key=number.__getitem__))
            dropped |= last
        backward.append(event)
    return backward[::-1]


def _all_that_succeed(ways: Sequence[Callable[[], _Found]]) -> list[_Found]:
    found, failures = [], []
    for way in ways:
        try:
            found.append(way())
        except InfeasibleError as failure:
            failures.append(failure)
    if not found:
        raise failures[-1]
    return found


def _price_of(costs: CostModel, events: Iterable[Event]) -> int:
    paths = (event.path for event in events if isinstance(event, Copy))
    return sum(int(costs.price[path[:-1], path[1:]].sum()) for path in paths)


def _meaning_of(cubes: Condition) -> _Meaning:
    counts = Counter(map(frozenset, cubes))
    return frozenset(cube for cube, count in counts.items() if count % 2)
