"""Refuse a circuit that unrolls past the limits or has no meaning, before unrolling it."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable

import numpy as np
from qiskit.circuit import Operation, QuantumCircuit

from qiskit_dqc._circuits.definitions import own_definition
from qiskit_dqc._circuits.operations import module_of
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_CLBITS, MAX_NESTING, MAX_QUBITS, MAX_UNROLLED_GATES


def check_size(circuit: QuantumCircuit) -> None:
    """Count the gates that the user's own definitions stand for, each definition once."""
    check_width(circuit.num_qubits, circuit.num_clbits)
    _check_metadata(circuit)
    # Each entry keeps its operation alive, so that no other object takes its id.
    known: dict[Hashable, tuple[int, Operation]] = {}

    def size_of(block: QuantumCircuit, name: str, depth: int) -> int:
        check_depth(depth, name)
        total = 0
        for instruction in block.data:
            if instruction.is_standard_gate():
                _check_finite(instruction.params, instruction.name)
                total += 1
            else:
                # Qiskit leaves the matrix of a unitary out of the instruction's own `params`.
                operation = instruction.operation
                _check_finite(getattr(operation, "params", ()), instruction.name)
                total += operation_size(operation, depth)
        check_count(total, repr(name))
        return total

    def operation_size(operation: Operation, depth: int) -> int:
        module = module_of(operation)
        if module.startswith("qiskit.circuit.library"):
            return 1
        # The OpenQASM 2 reader makes a new object for each use of a gate.
        key = operation.name if module.startswith("qiskit.qasm2") else id(operation)
        if key not in known:
            blocks = getattr(operation, "blocks", None) or [own_definition(operation)]
            sizes = (size_of(b, operation.name, depth + 1) for b in blocks if b is not None)
            known[key] = max(1, sum(sizes)), operation
        return known[key][0]

    size_of(circuit, circuit.name, 0)


def _check_metadata(circuit: QuantumCircuit) -> None:
    for key, value in circuit.metadata.items():
        try:
            copy.deepcopy(value)
        except Exception as error:  # An object's own way to be copied can raise anything.
            raise DistributionError(
                f"The circuit's metadata[{key!r}] cannot be copied to the output ({error}): "
                "take it out, or store plain data there."
            ) from error


def _check_finite(params: Iterable[object], gate: str) -> None:
    for value in params:
        if isinstance(value, float):
            if not math.isfinite(value):
                raise DistributionError(
                    f"A gate {gate!r} has the angle {value}: give it a finite one."
                )
        elif isinstance(value, complex | np.ndarray):
            entries = np.asarray(value)
            if entries.dtype.kind in "fc" and not np.isfinite(entries).all():
                raise DistributionError(
                    f"The matrix or state of a gate {gate!r} holds "
                    f"{entries[~np.isfinite(entries)][0]}: give it finite entries."
                )


def check_depth(depth: int, name: str) -> None:
    if depth > MAX_NESTING:
        raise DistributionError(
            f"{name!r} is nested more than {MAX_NESTING} definitions or blocks deep, "
            "which is the limit."
        )


def check_width(qubits: int, clbits: int, place: str | None = None) -> None:
    """Refuse more bits than the limits admit. `place` is a file, or a line of one."""
    for count, limit, kind in ((qubits, MAX_QUBITS, "qubits"), (clbits, MAX_CLBITS, "clbits")):
        if count > limit:
            subject = "The circuit" if place is None else f"{place}: the circuit"
            raise DistributionError(
                f"{subject} has {count:,} {kind}, over the limit of {limit:,}: "
                "use smaller registers."
            )


def check_count(gates: int, subject: str) -> None:
    """Refuse more gates than the limit admits. `gates` may be a count that is still running."""
    if gates > MAX_UNROLLED_GATES:
        raise DistributionError(
            f"{subject} unrolls to {gates:,} gates or more, over the limit of "
            f"{MAX_UNROLLED_GATES:,}: split the circuit."
        )
