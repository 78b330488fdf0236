"""Take the final measurements off both circuits, so that the states before them are compared."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from qiskit_dqc._verify.steps import Apply, Measure, Step, classical_code, every_step


class Readout(NamedTuple):
    """The steps without the final measurements that take the same logical qubit to one clbit."""

    original: list[Step]
    distributed: list[Step]
    measured: set[int]
    miswired: dict[int, str]


def split_readout(want: Sequence[Step], got: Sequence[Step], final: Sequence[int]) -> Readout:
    wanted, found = _final_measurements(want), _final_measurements(got)
    shared: set[int] = set()
    measured, miswired = set(), {}
    for clbit in sorted(wanted.keys() & found.keys()):
        (logical,), (qubit,) = wanted[clbit].qubits, found[clbit].qubits
        if qubit == final[logical]:
            shared.update((id(wanted[clbit]), id(found[clbit])))
            measured.add(logical)
        else:
            # This alone is no fault, since the other qubit may hold a copy.
            miswired[clbit] = (
                f"Clbit {clbit} is measured from qubit {qubit}, but it should hold logical "
                f"qubit {logical}, which ends on qubit {final[logical]}."
            )
    rests = ([step for step in steps if id(step) not in shared] for steps in (want, got))
    return Readout(next(rests), next(rests), measured, miswired)


def _final_measurements(steps: Sequence[Step]) -> dict[int, Measure]:
    """By clbit, the measurements after which nothing touches their qubit or their clbit."""
    qubits: set[int] = set()
    clbits: set[int] = set()
    found = {}
    for step in reversed(steps):
        if isinstance(step, Measure) and step.qubits[0] not in qubits and step.clbit not in clbits:
            found[step.clbit] = step
        qubits.update(step.qubits)
        if not isinstance(step, Apply):
            clbits.update(inner.clbit for inner in every_step([step]) if isinstance(inner, Measure))
            clbits.update(*(code.clbits for _, code in classical_code([step])))
    return found
