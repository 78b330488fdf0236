"""Refuse a circuit that unrolls past the limits or has no meaning, before unrolling it."""

from __future__ import annotations

import copy
import math
from collections.abc import Hashable, Iterable

import numpy as np
from qiskit.circuit import AnnotatedOperation, ForLoopOp, Operation, QuantumCircuit
from qiskit.circuit.library import MCMTGate

from qiskit_dqc._circuits.definitions import own_definition
from qiskit_dqc._circuits.operations import has_known_action, is_controlled, is_library, module_of
from qiskit_dqc._circuits.size import (
    check_count,
    check_depth,
    check_width,
    copies_of_base,
    least_gates,
    repetitions,
)
from qiskit_dqc._support.errors import DistributionError


def check_size(
    circuit: QuantumCircuit,
    room: float = math.inf,
    *,
    unrolls_library: bool = True,
    unrolls_loops: bool = False,
) -> None:
    """Count the gates that the circuit stands for, and each definition only once.

    `room` is the most qubits that one QPU has. A controlled gate that can stay whole there counts
    as one, and without `unrolls_library` so does every gate of Qiskit's library.
    """
    check_width(circuit.num_qubits, circuit.num_clbits)
    _check_metadata(circuit)
    _Counter(room, unrolls_library, unrolls_loops).size_of(circuit, circuit.name, 0)


class _Counter:
    def __init__(self, room: float, unrolls_library: bool, unrolls_loops: bool) -> None:
        self._room = room
        self._unrolls_library, self._unrolls_loops = unrolls_library, unrolls_loops
        # Each entry keeps its operation alive, so that no other object takes its id.
        self._known: dict[Hashable, tuple[int, Operation]] = {}

    def size_of(self, block: QuantumCircuit, name: str, depth: int) -> int:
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
                total += self._operation_size(operation, depth)
        check_count(total, repr(name))
        return total

    def _operation_size(self, operation: Operation, depth: int) -> int:
        if is_library(operation) and (
            not self._unrolls_library
            or (operation.num_qubits <= self._room and has_known_action(operation))
        ):
            return 1
        if is_library(operation) and (is_controlled(operation) or isinstance(operation, MCMTGate)):
            # It may never be unrolled, and its definition can take minutes to build.
            return int(operation.num_qubits)
        key = _key_of(operation)
        if key not in self._known:
            size = max(1, self._unrolled(operation, depth))
            check_count(size, repr(operation.name))
            self._known[key] = size, operation
        return self._known[key][0]

    def _unrolled(self, operation: Operation, depth: int) -> int:
        if isinstance(operation, AnnotatedOperation):
            check_depth(depth + 1, operation.name)
            base = self._operation_size(operation.base_op, depth + 1)
            if not self._unrolls_library:
                return base
            if (times := repetitions(operation)) is not None:
                return max(copies_of_base(operation, times) * base, least_gates(operation) or 0)
        if (gates := least_gates(operation)) is not None:
            return gates
        blocks = getattr(operation, "blocks", None) or [own_definition(operation)]
        size = sum(self.size_of(b, operation.name, depth + 1) for b in blocks if b is not None)
        if self._unrolls_loops and isinstance(operation, ForLoopOp):
            return len(operation.params[0]) * max(1, size)
        return size


def _key_of(operation: Operation) -> Hashable:
    """The same for operations that are known to be equally large."""
    # The OpenQASM 2 reader makes a new object for each use of a gate.
    return operation.name if module_of(operation).startswith("qiskit.qasm2") else id(operation)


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
