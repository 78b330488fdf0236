"""Refuse a circuit that unrolls past the limits or has no meaning, before unrolling it."""

from __future__ import annotations

import math
from collections.abc import Hashable

from qiskit.circuit import Operation, QuantumCircuit

from qiskit_dqc._errors import DistributionError
from qiskit_dqc._limits import MAX_CLBITS, MAX_NESTING, MAX_QUBITS, MAX_UNROLLED_GATES
from qiskit_dqc._program.definitions import own_definition
from qiskit_dqc._program.items import module_of


def check_size(circuit: QuantumCircuit) -> None:
    """Count the gates that the user's own definitions stand for, each definition once."""
    for count, limit, what in (
        (circuit.num_qubits, MAX_QUBITS, "qubits"),
        (circuit.num_clbits, MAX_CLBITS, "clbits"),
    ):
        if count > limit:
            raise DistributionError(f"The circuit has {count:,} {what}; the limit is {limit:,}.")
    # Each entry keeps its operation alive, so that no other object takes its id.
    known: dict[Hashable, tuple[int, Operation]] = {}

    def size_of(block: QuantumCircuit, name: str, depth: int) -> int:
        check_depth(depth, name)
        total = 0
        for instruction in block.data:
            for value in instruction.params:
                if isinstance(value, float) and not math.isfinite(value):
                    raise DistributionError(
                        f"A gate {instruction.name!r} has the angle {value}: give it a finite one."
                    )
            if instruction.is_standard_gate():
                total += 1
            else:
                total += operation_size(instruction.operation, depth)
        check_count(total, name)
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


def check_depth(depth: int, name: str) -> None:
    if depth > MAX_NESTING:
        raise DistributionError(
            f"{name!r} is nested more than {MAX_NESTING} definitions or blocks deep, "
            "which is the limit."
        )


def check_count(gates: int, name: str) -> None:
    if gates > MAX_UNROLLED_GATES:
        raise DistributionError(
            f"{name!r} unrolls to more than {MAX_UNROLLED_GATES:,} gates, which is the limit."
        )
