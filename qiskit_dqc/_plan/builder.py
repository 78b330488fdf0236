"""Write a plan step by step, and leave slots and relays to the builder."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import pairwise

import rustworkx as rx

from qiskit_dqc._network.routes import UNREACHABLE, Routes, link_prices
from qiskit_dqc._plan.model import NOWHERE, Act, Plan, Step
from qiskit_dqc._program.model import Kind, Program
from qiskit_dqc._support.errors import NoRoomError


class Builder:
    """The replicas at one moment of a plan, and the steps that led there.

    Each qubit has one home. Its other replicas are dropped when their segment ends, or when
    their slot is needed. A QPU is home to at most `routes.most_homes` qubits.

    Args:
        order: The operations in the order that they will run, to tell which replica is needed last.
    """

    def __init__(
        self, program: Program, routes: Routes, start: Sequence[int], order: Iterable[int] = ()
    ) -> None:
        self.program, self.routes, self.start = program, routes, tuple(start)
        self.steps: list[Step] = []
        self.home = list(start)
        self.residents: list[set[int]] = [set() for _ in routes.slots]
        """The qubits at home on each QPU."""
        self.guests: list[set[int]] = [set() for _ in routes.slots]
        """The qubits with a replica on each QPU and their home elsewhere."""
        self.copies: dict[int, set[int]] = {}
        """The QPUs on which a qubit is a guest."""
        for qubit, home in enumerate(start):
            if home != NOWHERE:
                self.residents[home].add(qubit)
        self._segment_left = list(program.segment_sizes)
        self._links: rx.PyGraph | None = None
        self._clock = 0
        self._uses: list[list[int]] = [[] for _ in start]
        order = list(order)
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
        return self.home[qubit] == qpu or qubit in self.guests[qpu]

    def spare(self, qpu: int) -> int:
        """How many more qubits can make their home on `qpu`."""
        return self.routes.most_homes[qpu] - len(self.residents[qpu])

    @property
    def links(self) -> rx.PyGraph:
        """The QPUs, joined by the prices of their usable links. It must not be changed."""
        if self._links is None or self._links.attrs is not self.routes:
            self._links = rx.PyGraph(attrs=self.routes)
            self._links.add_nodes_from(range(len(self.residents)))
            prices = link_prices(self.routes.network)
            self._links.add_edges_from([(a, b, price) for (a, b), price in prices.items()])
        return self._links

    def clear_path(
        self, source: int, target: int, *, spare: Callable[[int], int] | None = None
    ) -> list[int] | None:
        """The cheapest path whose relays all have room, now or with other `spare` places."""
        if self.routes.price[source, target] >= UNREACHABLE:
            title = self.routes.topology.qpu_title
            raise NoRoomError(f"No path of links joins {title(source)} and {title(target)}.")
        path, spare = self.routes.path(source, target), spare or self.spare
        if all(spare(relay) > 0 for relay in path[1:-1]):
            return path
        graph = self.links.copy()
        graph.remove_nodes_from(
            [qpu for qpu in graph.node_indices() if spare(qpu) <= 0 and qpu not in (source, target)]
        )
        detours = rx.dijkstra_shortest_paths(graph, source, target, weight_fn=float)
        return list(detours[target]) if target in detours else None

    def run(self, index: int, site: int | None = None) -> None:
        """Run an operation at `site`, by default the home of its last operand.

        Diagonal operands that are missing there are copied, and exclusive ones moved.
        """
        operation = self.program.operations[index]
        qubits = operation.qubits
        if operation.kind == Kind.NESTED:
            self.drop_all_copies()
        elif operation.kind == Kind.BARRIER:
            for qubit, is_diagonal in zip(qubits, operation.diagonal, strict=True):
                if not is_diagonal:
                    self.drop_copies(qubit)
        if operation.kind in (Kind.BARRIER, Kind.NESTED) or not qubits:
            site = NOWHERE
        else:
            if site is None:
                site = self._usual_site(qubits)
            if any(self.home[q] != site for q in qubits) or self.copies:
                self._gather(qubits, operation.diagonal, site)
        self.steps.append(Step(Act.RUN, index, site))
        self._clock += 1
        for qubit, segment in zip(qubits, operation.segments, strict=True):
            self._segment_left[segment] -= 1
            if not self._segment_left[segment] and qubit in self.copies:
                self.drop_copies(qubit)
        if operation.kind == Kind.RELEASE:
            self.residents[site].remove(qubits[0])
            self.home[qubits[0]] = NOWHERE

    def copy(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Give `qubit` a replica at `target`, from the nearest one. Leave `keep` undisturbed."""
        keep = {qubit, *keep}
        while not self.holds(target, qubit):
            if path := self._clear_path_of(qubit, target):
                for source, qpu in pairwise(path):
                    self._hop(qubit, source, qpu, keep)
            else:
                # With no room to relay a copy, the qubit itself walks, and others give way.
                self._walk(qubit, target, keep)

    def move(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Make `target` the home of `qubit`. If it is full, a qubit outside `keep` leaves."""
        keep = {qubit, *keep}
        while self.home[qubit] != target:
            if self.home[qubit] == NOWHERE or self.holds(target, qubit):
                self.step(qubit, target, keep)
            elif not self._clear_path_of(qubit, target):
                self._walk(qubit, target, keep)
            elif self.spare(target) <= 0:
                self.vacate(target, keep)
            else:
                self.copy(qubit, target, keep)

    def step(self, qubit: int, target: int, keep: Collection[int] = ()) -> None:
        """Move `qubit` over one link, or restart it if it was released."""
        keep = {qubit, *keep}
        if self.spare(target) <= 0:
            self.vacate(target, keep)
        old = self.home[qubit]
        if old == NOWHERE:
            self._free_slot(target, keep)
            self.steps.append(Step(Act.RESTART, qubit, target))
        else:
            self._hop(qubit, old, target, keep)
            self.guests[target].remove(qubit)
            self.residents[old].remove(qubit)
            self.guests[old].add(qubit)
            self.copies[qubit] ^= {old, target}
        self.home[qubit] = target
        self.residents[target].add(qubit)

    def vacate(self, qpu: int, keep: Collection[int]) -> None:
        """Free a place on `qpu`: each QPU on the way to the nearest room passes a qubit on."""
        price = self.routes.price[qpu]
        for other in sorted(range(len(price)), key=price.__getitem__):
            if other == qpu or price[other] >= UNREACHABLE or self.spare(other) <= 0:
                continue
            path = self.routes.path(qpu, other)
            if all(self.residents[each].difference(keep) for each in path[:-1]):
                for source, target in reversed(list(pairwise(path))):
                    leavers = sorted(self.residents[source].difference(keep))
                    self.step(max(leavers, key=self._next_use), target, keep)
                return
        raise self.no_room(qpu)

    def drop(self, qubit: int, qpu: int) -> None:
        """Drop a replica other than the qubit's home."""
        self.steps.append(Step(Act.DROP, qubit, qpu))
        self.guests[qpu].remove(qubit)
        self.copies[qubit].remove(qpu)
        if not self.copies[qubit]:
            del self.copies[qubit]

    def drop_copies(self, qubit: int) -> None:
        for qpu in sorted(self.copies.get(qubit, ())):
            self.drop(qubit, qpu)

    def drop_all_copies(self) -> None:
        for qubit in sorted(self.copies):
            self.drop_copies(qubit)

    def _usual_site(self, qubits: Sequence[int]) -> int:
        homes = [self.home[q] for q in qubits if self.home[q] != NOWHERE]
        return homes[-1] if homes else max(range(len(self.residents)), key=self.spare)

    def _gather(self, qubits: Sequence[int], diagonal: Sequence[bool], site: int) -> None:
        for qubit, is_diagonal in zip(qubits, diagonal, strict=True):
            if not is_diagonal or self.home[qubit] == NOWHERE:
                self.move(qubit, site, qubits)
                self.drop_copies(qubit)
        # Making room can cost a replica that was there, so each round checks all again.
        for _ in range(len(qubits) + len(self.residents)):
            visitors = [qubit for qubit in qubits if self.home[qubit] != site]
            missing = [qubit for qubit in visitors if qubit not in self.guests[site]]
            if not missing:
                return
            while len(self.residents[site]) + len(visitors) > self.routes.slots[site]:
                self.vacate(site, qubits)
            self.copy(missing[0], site, qubits)
        raise self.no_room(site)

    def _clear_path_of(self, qubit: int, target: int) -> list[int] | None:
        """A clear path from the nearest replica that has a slot to send from."""
        senders = [qpu for qpu in sorted(self.copies.get(qubit, ())) if self.spare(qpu) > 0]
        senders.append(self.home[qubit])
        senders.sort(key=lambda qpu: (self.routes.price[qpu, target], qpu != self.home[qubit]))
        return next(filter(None, (self.clear_path(qpu, target) for qpu in senders)), None)

    def _walk(self, qubit: int, target: int, keep: Collection[int]) -> None:
        self.step(qubit, int(self.routes.next_hop[self.home[qubit], target]), keep)

    def _hop(self, qubit: int, source: int, target: int, keep: Collection[int]) -> None:
        if self.holds(target, qubit):
            return
        self._free_slot(source, keep, sending=qubit)
        self._free_slot(target, keep)
        self.steps.append(Step(Act.COPY, qubit, target, source))
        self.guests[target].add(qubit)
        self.copies.setdefault(qubit, set()).add(target)

    def _free_slot(self, qpu: int, keep: Collection[int], sending: int | None = None) -> None:
        if len(self.residents[qpu]) + len(self.guests[qpu]) < self.routes.slots[qpu]:
            return
        guests = sorted(self.guests[qpu] - {sending})
        if not guests:
            raise self.no_room(qpu)
        self.drop(max(guests, key=lambda q: (q not in keep, self._next_use(q))), qpu)

    def _next_use(self, qubit: int) -> float:
        uses = self._uses[qubit]
        position = bisect_left(uses, self._clock)
        return uses[position] if position < len(uses) else float("inf")

    def no_room(self, qpu: int) -> NoRoomError:
        return NoRoomError(
            f"{self.routes.topology.qpu_title(qpu)} has no room to take in or relay a qubit. "
            "A relay needs two free qubits: give it another data or communication qubit."
        )
