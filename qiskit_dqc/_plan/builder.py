"""Write a plan from requests to run, copy and move. The builder finds the slots and relays."""

from __future__ import annotations

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise

import rustworkx as rx

from qiskit_dqc._network.costs import UNREACHABLE, CostModel
from qiskit_dqc._network.topology import Ends
from qiskit_dqc._plan.model import NOWHERE, ON_NO_QPU, Act, Plan, Step
from qiskit_dqc._plan.replay import ReplicaTracker
from qiskit_dqc._program.model import Kind, Program
from qiskit_dqc._support.errors import InfeasibleError


class Readiness:
    """Which of the operations in `span` may run next, given those that have run."""

    def __init__(self, program: Program, span: Sequence[int]) -> None:
        self._operations = program.operations
        self._stage_left = [0] * (len(program.stage_sizes) + 1)
        self._waiting_on: dict[int, list[int]] = defaultdict(list)
        self.waits = [0] * len(self._operations)
        """How many incomplete stages each operation waits for."""
        self.ready: list[int] = []
        """A heap of the operations that became ready and were not taken yet."""
        for index in span:
            for stage in self._operations[index].stages:
                self._stage_left[stage] += 1
                if self._stage_left[previous := program.previous_stages[stage]]:
                    self._waiting_on[previous].append(index)
                    self.waits[index] += 1
            if not self.waits[index]:
                self.ready.append(index)
        self.order: list[int] = []

    def take(self) -> int:
        return heapq.heappop(self.ready)

    def run(self, index: int) -> None:
        self.order.append(index)
        for stage in self._operations[index].stages:
            self._stage_left[stage] -= 1
            if not self._stage_left[stage]:
                for waiter in self._waiting_on.pop(stage, ()):
                    self.waits[waiter] -= 1
                    if not self.waits[waiter]:
                        heapq.heappush(self.ready, waiter)


class Builder:
    """The replicas at one moment of a plan, and the steps that led there.

    Each qubit has one home. Its other replicas, the copies, are dropped when their segment ends
    or when their slot is needed. A QPU is home to at most `costs.most_homes` qubits.

    Args:
        order: The operations in the order that they will run, to tell which replica is needed last.
        on_pair: Called with the link of each new pair. It may return other costs to go on with.
    """

    def __init__(
        self,
        program: Program,
        costs: CostModel,
        start: Sequence[int],
        order: Iterable[int] = (),
        on_pair: Callable[[Ends], CostModel | None] | None = None,
    ) -> None:
        self.program, self.costs, self.start = program, costs, tuple(start)
        self.steps: list[Step] = []
        self.replicas = ReplicaTracker(program, start)
        self.home = list(start)
        self.at_home: list[set[int]] = [set() for _ in costs.slots]
        """The qubits at home on each QPU."""
        for qubit, home in enumerate(start):
            if home != NOWHERE:
                self.at_home[home].add(qubit)
        self._on_pair = on_pair
        self._num_run = 0
        self._uses: list[list[int]] = [[] for _ in start]
        """The positions in `order` of the operations on each qubit."""
        order = list(order)
        self._segment_left = list(program.segment_sizes)
        if 0 < len(order) < len(program.operations):
            # In a part of the program, segments end where the part does.
            self._segment_left = [0] * len(program.segment_sizes)
            for index in order:
                for segment in program.operations[index].segments:
                    self._segment_left[segment] += 1
        for time, index in enumerate(order):
            for qubit in program.operations[index].qubits:
                self._uses[qubit].append(time)

    def plan(self) -> Plan:
        self.drop_all_copies()
        return Plan(self.start, self.steps, tuple(self.home))

    def holds(self, qpu: int, qubit: int) -> bool:
        return qpu in self.replicas.holders[qubit]

    def copies_of(self, qubit: int) -> list[int]:
        """The QPUs, other than its home, that hold `qubit`."""
        held = self.replicas.holders[qubit]
        return sorted(held - {self.home[qubit]}) if len(held) > 1 else []

    def spare(self, qpu: int) -> int:
        """How many more qubits can make their home on `qpu`."""
        return self.costs.most_homes[qpu] - len(self.at_home[qpu])

    def clear_path(
        self, source: int, target: int, *, spare: Callable[[int], int] | None = None
    ) -> list[int] | None:
        """The cheapest path whose relays all have room. `spare` stands in for `self.spare`."""
        return clear_path(self.costs, source, target, spare or self.spare)

    def run(self, index: int, site: int | None = None) -> None:
        """Run an operation at `site`, by default the home of its last operand.

        Diagonal operands that are missing there are copied, and exclusive ones moved.
        """
        operation = self.program.operations[index]
        qubits, copied = operation.qubits, self.replicas.copied
        if operation.kind in ON_NO_QPU or not qubits:
            if operation.kind == Kind.NESTED:
                self.drop_all_copies()
            for qubit, is_diagonal in zip(qubits, operation.diagonal, strict=True):
                if not is_diagonal:
                    self.drop_copies(qubit)
            site = NOWHERE
        else:
            if site is None:
                site = self._default_site(qubits)
            if copied or any(self.home[q] != site for q in qubits):
                self._bring_operands(qubits, operation.diagonal, site)
        self._append(Step(Act.RUN, index, site))
        self._num_run += 1
        for qubit, segment in zip(qubits, operation.segments, strict=True):
            self._segment_left[segment] -= 1
            if not self._segment_left[segment] and qubit in copied:
                self.drop_copies(qubit)
        if operation.kind == Kind.RELEASE:
            self.at_home[site].remove(qubits[0])
            self.home[qubits[0]] = NOWHERE

    def copy(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Give `qubit` a replica at `target`, from the nearest one. Leave `keep` undisturbed."""
        keep = {qubit, *keep}
        while not self.holds(target, qubit):
            if path := self._clear_path_from_replicas(qubit, target):
                for source, qpu in pairwise(path):
                    self._copy_one_link(qubit, source, qpu, keep)
            else:
                # With no room to relay a copy, the qubit itself moves, and pushes others out.
                self._move_toward(qubit, target, keep)

    def move(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Make `target` the home of `qubit`. If it is full, a qubit outside `keep` leaves."""
        keep = {qubit, *keep}
        while self.home[qubit] != target:
            if self.holds(target, qubit) and self.spare(target) <= 0:
                self.make_room(target, keep)  # That can cost the replica, so it comes first.
            elif self.home[qubit] == NOWHERE or self.holds(target, qubit):
                self.move_one_link(qubit, target, keep)
            elif not self._clear_path_from_replicas(qubit, target):
                self._move_toward(qubit, target, keep)
            elif self.spare(target) <= 0:
                self.make_room(target, keep)
            else:
                self.copy(qubit, target, keep)

    def move_one_link(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Move `qubit` over one link, or restart it if it was released."""
        keep = {qubit, *keep}
        if self.spare(target) <= 0:
            self.make_room(target, keep)
        old = self.home[qubit]
        if old == NOWHERE:
            self._free_slot(target, keep)
            self._append(Step(Act.RESTART, qubit, target))
        else:
            self._copy_one_link(qubit, old, target, keep)
            self.at_home[old].remove(qubit)
        self.home[qubit] = target
        self.at_home[target].add(qubit)

    def make_room(self, qpu: int, keep: Collection[int]) -> None:
        """Move a qubit off `qpu`. Each QPU on the way to the nearest with room passes one on."""
        price = self.costs.price[qpu]
        for other in sorted(range(len(price)), key=price.__getitem__):
            if other == qpu or price[other] >= UNREACHABLE or self.spare(other) <= 0:
                continue
            path = self.costs.path(qpu, other)
            if all(self.at_home[each].difference(keep) for each in path[:-1]):
                for source, target in reversed(list(pairwise(path))):
                    candidates = sorted(self.at_home[source].difference(keep))
                    self.move_one_link(max(candidates, key=self._next_use), target, keep)
                return
        raise self.no_room(qpu)

    def drop(self, qubit: int, qpu: int) -> None:
        """Drop a replica other than the qubit's home."""
        self._append(Step(Act.DROP, qubit, qpu))

    def drop_copies(self, qubit: int) -> None:
        for qpu in self.copies_of(qubit):
            self.drop(qubit, qpu)

    def drop_all_copies(self) -> None:
        for qubit in sorted(self.replicas.copied):
            self.drop_copies(qubit)

    def _append(self, step: Step) -> None:
        self.steps.append(step)
        self.replicas.apply(step)

    def _default_site(self, qubits: Sequence[int]) -> int:
        homes = [self.home[q] for q in qubits if self.home[q] != NOWHERE]
        return homes[-1] if homes else max(range(len(self.at_home)), key=self.spare)

    def _bring_operands(self, qubits: Sequence[int], diagonal: Sequence[bool], site: int) -> None:
        for qubit, is_diagonal in zip(qubits, diagonal, strict=True):
            if not is_diagonal or self.home[qubit] == NOWHERE:
                self.move(qubit, site, qubits)
                self.drop_copies(qubit)
        # Making room can cost a replica that was there, so each round checks all again.
        for _ in range(len(qubits) + len(self.at_home)):
            from_elsewhere = [qubit for qubit in qubits if self.home[qubit] != site]
            missing = [qubit for qubit in from_elsewhere if not self.holds(site, qubit)]
            if not missing:
                return
            while len(self.at_home[site]) + len(from_elsewhere) > self.costs.slots[site]:
                self.make_room(site, qubits)
            self.copy(missing[0], site, qubits)
        raise self.no_room(site)

    def _clear_path_from_replicas(self, qubit: int, target: int) -> list[int] | None:
        """A clear path from the nearest replica that has a slot to send from."""
        senders = [qpu for qpu in self.copies_of(qubit) if self.spare(qpu) > 0]
        senders.append(self.home[qubit])
        senders.sort(key=lambda qpu: (self.costs.price[qpu, target], qpu != self.home[qubit]))
        return next(filter(None, (self.clear_path(qpu, target) for qpu in senders)), None)

    def _move_toward(self, qubit: int, target: int, keep: Collection[int]) -> None:
        self.move_one_link(qubit, int(self.costs.next_hop[self.home[qubit], target]), keep)

    def _copy_one_link(self, qubit: int, source: int, target: int, keep: Collection[int]) -> None:
        if self.holds(target, qubit):
            return
        self._free_slot(source, keep, sending=qubit)
        self._free_slot(target, keep)
        self._append(Step(Act.COPY, qubit, target, source))
        if self._on_pair:
            self.costs = self._on_pair((min(source, target), max(source, target))) or self.costs

    def _free_slot(self, qpu: int, keep: Collection[int], sending: int | None = None) -> None:
        """If `qpu` is full, drop the copy there that is needed last, and if possible not kept."""
        held = self.replicas.qubits_on[qpu]
        if len(held) < self.costs.slots[qpu]:
            return
        copies = sorted((held & self.replicas.copied) - self.at_home[qpu] - {sending})
        if not copies:
            raise self.no_room(qpu)
        self.drop(max(copies, key=lambda q: (q not in keep, self._next_use(q))), qpu)

    def _next_use(self, qubit: int) -> float:
        uses = self._uses[qubit]
        position = bisect_left(uses, self._num_run)
        return uses[position] if position < len(uses) else float("inf")

    def no_room(self, qpu: int) -> InfeasibleError:
        return no_room(self.costs, qpu)


def clear_path(
    costs: CostModel, source: int, target: int, spare: Callable[[int], int]
) -> list[int] | None:
    """The cheapest path whose relays all have a `spare` slot beyond the one for a pair."""
    if costs.price[source, target] >= UNREACHABLE:
        title = costs.titles.qpu
        raise InfeasibleError(f"No path of links joins {title(source)} and {title(target)}.")
    path = costs.path(source, target)
    if all(spare(relay) > 0 for relay in path[1:-1]):
        return path
    graph = costs.link_graph.copy()
    graph.remove_nodes_from(
        [qpu for qpu in graph.node_indices() if spare(qpu) <= 0 and qpu not in (source, target)]
    )
    detours = rx.dijkstra_shortest_paths(graph, source, target, weight_fn=float)
    return list(detours[target]) if target in detours else None


def no_room(costs: CostModel, qpu: int) -> InfeasibleError:
    return InfeasibleError(
        f"{costs.titles.qpu(qpu)} has no room to take in or relay a qubit. "
        "A relay needs two free qubits: give it another data or communication qubit."
    )
