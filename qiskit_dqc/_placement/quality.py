"""Put the busiest parts of a plan on the QPUs with the best gates, as far as the links allow."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from qiskit_dqc._placement import tuning
from qiskit_dqc._placement.heuristic import assign
from qiskit_dqc._placement.parts import Parts
from qiskit_dqc._placement.paths import PathTable
from qiskit_dqc._placement.reroute import relabelled, rerouted
from qiskit_dqc._plan.finish import with_prompt_drops
from qiskit_dqc._plan.model import NOWHERE, Act, Plan, Task

_LARGEST_PRICE = 1e6  # Whole numbers up to this one add up exactly, on any machine.


def placed_by_quality(
    task: Task, plan: Plan, per_gate: Sequence[float], per_qubit: Sequence[float]
) -> Plan | None:
    """The plan on other QPUs, if a heuristic finds a lower sum of link weights and these losses.

    `per_gate` and `per_qubit` are by QPU. A `NoRoomError` says that relays there have no room.
    """
    plan = with_prompt_drops(task.program, plan)
    parts, paths = Parts(task, plan), PathTable(task.routes, can_relay=True)
    gates = Counter(
        qpu
        for program, each in plan.walk(task.program)
        for act, subject, qpu, _ in each.steps
        if act == Act.RUN and len(program.operations[subject].qubits) > 1
    )
    counts = np.array([[gates[qpu], plan.start.count(qpu)] for qpu in parts.qpus], float)
    # Each kind of loss is a further part on a QPU of its own, whose distances are the losses.
    price = _bordered(paths.weight, np.column_stack([per_gate, per_qubit]))
    if not price.any() or not len(parts.qpus):
        return None
    price = np.rint(price / price.max() * _LARGEST_PRICE)
    fits = block_diag(parts.fits & ~paths.is_missing[parts.qpus], np.eye(2, dtype=bool))
    start = [*parts.qpus, len(price) - 2, len(price) - 1]
    places = assign(_bordered(parts.demand, counts), price, fits, start, tuning.PERTURBATIONS)
    if places == start:
        return None
    new = {NOWHERE: NOWHERE, **dict(zip(parts.qpus, places, strict=False))}
    links = task.routes.topology.links
    moved = [sorted(new.get(end, NOWHERE) for end in ends) for ends in plan.pairs]
    if all((a, b) in links for a, b in moved):
        return relabelled(plan, new)
    return rerouted(task.program, plan, new, task.routes)


def _bordered(square: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A symmetric matrix with further columns, and the same as rows."""
    return np.block([[square, columns], [columns.T, np.zeros((columns.shape[1],) * 2)]])
