"""Run the kernel once over a timeline, and read back its result or its plan."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from qiskit_dqc._network import Network
from qiskit_dqc._network.routes import Routes, find_routes
from qiskit_dqc._plan.model import NOWHERE, Homes, Step
from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.kernel.layout import Beam, Ints, Tables
from qiskit_dqc._planners.beam.kernel.search import search
from qiskit_dqc._planners.beam.lookahead import FULL, Lookahead, Sight, lookahead_of
from qiskit_dqc._planners.beam.timeline import FlatProgram, Timeline, timeline_of
from qiskit_dqc._program.model import Program

_CANDIDATES_PER_STATE = 12
_MARGIN = 3
"""In pairs. A state further behind hardly ever catches up, and branches the most."""


class Setting(NamedTuple):
    width: int
    alpha: float
    """What a cut tie that comes next counts for, against a pair already spent."""
    credit: float = 1.0
    """How far the lookahead trusts that live copies will stay to serve their segments."""


class Outcome(NamedTuple):
    """The best state that a sweep ended in."""

    cost: int
    pairs: int
    end: Homes
    script: Ints


@dataclass(eq=False)
class Sweep:
    """One search. `signals` lets another thread watch it or stop it."""

    timeline: Timeline
    lookahead: Lookahead
    routes: Routes
    start: Homes
    setting: Setting
    signals: Ints
    limit: int = layout.FAR
    """The cost at which to give up."""

    def run(self) -> Outcome | None:
        script = np.full(len(self.timeline.order), layout.NONE)
        return self._search(self.setting.width, script, np.zeros(1, np.int64))

    def steps(self, outcome: Outcome) -> list[Step]:
        """Make the choices of `outcome` again, and keep the steps this time."""
        most = len(outcome.script) + len(self.timeline.operands) + 2 * outcome.pairs
        log = np.zeros(2 + 4 * most, np.int64)
        self._search(1, outcome.script, log)
        return list(map(Step, *log[1 : 1 + 4 * log[0]].reshape(-1, 4).T.tolist()))

    def _search(self, width: int, script: Ints, log: Ints) -> Outcome | None:
        tables = self._tables(log)
        rows = width * _CANDIDATES_PER_STATE + 32
        first = self._first_state(tables)
        states = np.empty((rows, len(first)), np.int64)
        states[0] = first
        beam = Beam(
            states=states,
            free_rows=np.array([rows - 1, *range(rows - 1, 0, -1), 0], np.int64),
            rows=np.zeros(width, np.int64),
            candidates=np.empty((rows, 3), np.int64),
            seen=np.full((2 << width.bit_length(), 2), -1, np.int64),
            history=np.empty((width * len(script) + 1, 3), np.int32),
            script=script,
            signals=self.signals,
            margin=int(_MARGIN * layout.ONE * self.routes.typical_price),
            limit=int(self.limit),
        )
        row = search(tables, beam)
        if row < 0:
            return None
        best = states[row]
        homes = best[layout.HOMES :][: len(self.start)]
        end = tuple(np.where(homes == tables.num_qpus, NOWHERE, homes).tolist())
        return Outcome(int(best[layout.COST]), int(best[layout.PAIRS]), end, script)

    def _tables(self, log: Ints) -> Tables:
        timeline, routes, ties = self.timeline, self.routes, self.timeline.ties
        num_qpus = len(routes.slots)
        qubits = np.full((len(self.start), 3), -1, np.int64)
        qubits[:, layout.NEXT_USE] = self.lookahead.first_uses
        qpus = np.zeros((num_qpus + 2, 8), np.int64)
        qpus[:num_qpus, :3] = np.transpose([routes.slots, routes.most_homes, routes.data])
        price = np.zeros((num_qpus + 1, num_qpus + 1), np.int64)
        price[:num_qpus, :num_qpus] = routes.price
        loads = int(layout.HOMES) + len(self.start) + num_qpus
        return Tables(
            operations=timeline.operations,
            operands=timeline.operands,
            ties=np.column_stack([ties.owner, ties.partner, ties.weight]),
            events=self.lookahead.events,
            uses=self.lookahead.uses.copy(),
            qubits=qubits,
            qpus=qpus,
            price=price,
            next_hop=routes.next_hop,
            everyone=np.arange(len(self.start), dtype=np.int64),
            shortlists=np.zeros((num_qpus, layout.SHORTLIST), np.int64),
            ranking=np.zeros((layout.SHORTLIST + 1, 3), np.int64),
            credit=float(self.setting.credit),
            log=log,
            loads=loads,
            used=loads + num_qpus + 1,
            copies=loads + 2 * (num_qpus + 1),
            num_qpus=num_qpus,
            alpha=self.setting.alpha / FULL,
        )

    def _first_state(self, tables: Tables) -> Ints:
        num_qpus = tables.num_qpus
        most_copies = min(sum(self.routes.slots), len(self.start) * num_qpus)
        state = np.zeros(tables.copies + 2 * most_copies, np.int64)
        state[layout.HISTORY] = layout.NONE
        homes = np.array([*self.start, *range(num_qpus)], np.int64) % (num_qpus + 1)
        state[layout.HOMES : tables.loads] = homes
        loads = np.bincount(homes[: len(self.start)], minlength=num_qpus + 1)
        state[tables.loads : tables.copies] = np.tile(loads, 2)
        return state


@cache
def load_kernel() -> None:
    """Compile the kernel or read it from the cache, here, where Ctrl-C can stop that."""
    flat = FlatProgram(Program(1, [], [], [0, 0], [], [], (0,)))
    timeline = timeline_of(flat, np.arange(0))
    lookahead, routes = lookahead_of(timeline, Sight(0, 0)), find_routes(Network.line(1, 1))
    Sweep(timeline, lookahead, routes, (0,), Setting(1, 1), np.zeros(2, np.int64)).run()
