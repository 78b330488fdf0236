"""Take the final measurements off both circuits, so that the states before them are compared."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit_dqc._verify.flat_ops import FlatOp, Measure, Unitary, classical_code, walk_ops


def split_readout(
    want: Sequence[FlatOp], got: Sequence[FlatOp], final: Sequence[int]
) -> tuple[list[FlatOp], list[FlatOp], set[int], dict[int, str]]:
    """Both lists without the measurements they share, those logical qubits, and any miswiring."""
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
    rests = ([op for op in ops if id(op) not in shared] for ops in (want, got))
    return next(rests), next(rests), measured, miswired


def _final_measurements(ops: Sequence[FlatOp]) -> dict[int, Measure]:
    """By clbit, the measurements after which nothing touches their qubit or their clbit."""
    qubits: set[int] = set()
    clbits: set[int] = set()
    found = {}
    for op in reversed(ops):
        if isinstance(op, Measure) and op.qubits[0] not in qubits and op.clbit not in clbits:
            found[op.clbit] = op
        qubits.update(op.qubits)
        if not isinstance(op, Unitary):
            clbits.update(inner.clbit for inner in walk_ops([op]) if isinstance(inner, Measure))
            clbits.update(*(code.clbits for _, code in classical_code([op])))
    return found
