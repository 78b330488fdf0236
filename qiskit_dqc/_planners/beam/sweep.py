"""Run the kernel once over a timeline, and read back its result or its plan."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qiskit_dqc._network.routes import Routes
from qiskit_dqc._plan.model import NOWHERE, Homes, Step
from qiskit_dqc._planners.beam.kernel import layout
from qiskit_dqc._planners.beam.kernel.choices import SECOND_VICTIM, SPARES_COPY
from qiskit_dqc._planners.beam.kernel.layout import Beam, Ints, Tables
from qiskit_dqc._planners.beam.kernel.search import search
from qiskit_dqc._planners.beam.timeline import Timeline

_CANDIDATES_PER_STATE = 12


class Setting(NamedTuple):
    width: int
    horizon: int
    """The lookahead counts ties thrice up to a quarter of this, and once up to four times it."""
    alpha: float
    flags: int = SPARES_COPY | SECOND_VICTIM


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
    routes: Routes
    start: Homes
    setting: Setting
    signals: Ints = field(default_factory=lambda: np.zeros(2, np.int64))
    stuck_at: int | None = None
    """The operation for which no state had room, if the search failed."""

    def run(self) -> Outcome | None:
        script = np.full(len(self.timeline.order), layout.NONE)
        return self._search(self.setting.width, script, np.zeros(1, np.int64))

    def steps(self, outcome: Outcome) -> list[Step]:
        """Make the choices of `outcome` again, and keep the steps this time."""
        most = len(outcome.script) + len(self.timeline.operands) + 2 * outcome.pairs
        log = np.zeros(2 + 4 * most, np.int64)
        self._search(1, outcome.script, log)
        return list(map(Step._make, log[1 : 1 + 4 * log[0]].reshape(-1, 4).tolist()))

    def _search(self, width: int, script: Ints, log: Ints) -> Outcome | None:
        tables = self._tables(log)
        rows = width * _CANDIDATES_PER_STATE + 32
        first = self._first_state(tables)
        states = np.empty((rows, len(first)), np.int64)
        states[0] = first
        fall = -np.diff(tables.decay, append=0)
        beam = Beam(
            states=states,
            free_rows=np.array([rows - 1, *range(rows - 1, 0, -1), 0], np.int64),
            rows=np.zeros(width, np.int64),
            candidates=np.empty((rows, 3), np.int64),
            seen=np.full((2 << width.bit_length(), 2), -1, np.int64),
            history=np.empty((width * len(script) + 1, 3), np.int32),
            script=script,
            edges=np.column_stack([np.flatnonzero(fall), fall[fall != 0]]),
            signals=self.signals,
            flags=self.setting.flags,
        )
        row = search(tables, beam)
        if row < 0:
            self.stuck_at = int(self.timeline.order[-1 - row])
            return None
        best = states[row]
        homes = best[layout.HOMES :][: len(self.start)]
        end = tuple(np.where(homes == tables.num_qpus, NOWHERE, homes).tolist())
        return Outcome(int(best[layout.COST]), int(best[layout.PAIRS]), end, script)

    def _tables(self, log: Ints) -> Tables:
        timeline, routes, horizon = self.timeline, self.routes, self.setting.horizon
        num_qpus = len(routes.slots)
        qubits = np.full((len(self.start), 3), -1, np.int64)
        qubits[:, layout.NEXT_USE] = timeline.first_uses
        qpus = np.zeros((num_qpus + 1, 6), np.int64)
        qpus[:num_qpus, :3] = np.transpose([routes.slots, routes.most_homes, routes.data])
        price = np.zeros((num_qpus + 1, num_qpus + 1), np.int64)
        price[:num_qpus, :num_qpus] = routes.price
        decay = np.zeros(4 * horizon + 1, np.int64)
        for reach in max(1, horizon // 4), horizon, 4 * horizon:
            decay[1 : reach + 1] += 1
        loads = int(layout.HOMES) + len(self.start) + num_qpus
        return Tables(
            operations=timeline.operations,
            operands=timeline.operands,
            ties=timeline.ties,
            uses=timeline.uses,
            qubits=qubits,
            qpus=qpus,
            price=price,
            next_hop=routes.next_hop,
            decay=decay,
            log=log,
            loads=loads,
            used=loads + num_qpus + 1,
            copies=loads + 2 * (num_qpus + 1),
            num_qpus=num_qpus,
            alpha=float(self.setting.alpha),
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
        # The lookahead as it stands one position before the first.
        ties = tables.ties[: np.searchsorted(tables.ties[:, 0], len(tables.decay) - 1)]
        ties = ties[ties[:, layout.BORN] < 0]
        prices = tables.price[homes[ties[:, layout.OWNER]], homes[ties[:, layout.PARTNER]]]
        weights = ties[:, layout.WEIGHT] * tables.decay[ties[:, layout.POSITION] + 1]
        state[layout.TENSION] = (prices * weights).sum()
        return state
