"""Read a state preparation by its amplitudes, where its qubits are known to be in |0>."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, BoxOp, ControlledGate, QuantumCircuit
from qiskit.circuit.library import StatePreparation

from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.flat_ops import Place, Reset
from qiskit_dqc._verify.flatten import Site
from qiskit_dqc._verify.reduction.controls import CubeReader
from qiskit_dqc._verify.reduction.ops import Unexplained, WholeGate
from qiskit_dqc._verify.thresholds import ROUNDED_STATE


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The key of a `WholeGate` that takes |0...0> to this vector. It equals no other key."""

    vector: np.ndarray


def is_preparation(op: Any) -> bool:
    return isinstance(op, WholeGate) and isinstance(op.key, Amplitudes)


class _Deferred(NamedTuple):
    """A preparation whose input is not known yet."""

    qubits: tuple[int, ...]
    operation: StatePreparation
    site: Site


class OtherState(Unexplained):
    """All else has cancelled, so no other way to compare the same wires can succeed.

    Attributes:
        is_final: Whether no other reading can either: the state is far off, and no wire is a guess.
    """

    def __init__(self, distance: float, place: Place, has_guesses: bool) -> None:
        reason = f"prepares a state that the other circuit misses by {distance:.2g}"
        super().__init__(reason, place, "original")
        self.is_final = distance > ROUNDED_STATE and not has_guesses


@dataclass
class StateReading:
    """How the original's preparations are read, and whether any counted by its amplitudes."""

    zero_start: bool
    by_amplitudes: bool = True
    has_states: bool = False


def with_either_states(zero_start: bool, attempt: Callable[[StateReading], str]) -> str:
    """An output that has Qiskit's own gates for each state can also be proved by those."""
    try:
        return attempt(reading := StateReading(zero_start))
    except Unexplained as failure:
        if reading.has_states and not (isinstance(failure, OtherState) and failure.is_final):
            with suppress(Unexplained):
                return attempt(StateReading(zero_start, by_amplitudes=False))
        raise


class StateReader(CubeReader):
    """Reads the original. On any other input, a preparation counts by its definition."""

    def __init__(
        self, limits: ResourceLimits, budget: ErrorBudget, like: CubeReader, states: StateReading
    ) -> None:
        super().__init__(limits, budget, like=like)
        self._states, self._defers = states, states.by_amplitudes
        self._depth_of_flow: int | None = None

    def flatten(self, circuit: QuantumCircuit) -> list[Any]:
        zeros = range(circuit.num_qubits if self._states.zero_start else 0)
        return self._settled(super().flatten(circuit), zeros)

    def _composite(self, operation: Any, site: Site) -> list[Any]:
        if self._defers and _lists_amplitudes(operation):
            return [_Deferred(site.qubits, operation, site)]
        # The gates of these get controls, or are multiplied to be compared with a matrix.
        is_modified = isinstance(operation, AnnotatedOperation | ControlledGate)
        is_plain = not is_modified and not hasattr(operation, "__array__")
        outer, self._defers = self._defers, self._defers and is_plain
        ops = super()._composite(operation, site)
        self._defers = outer
        return ops

    def _control_flow(self, operation: Any, site: Site) -> list[Any]:
        outer = self._depth_of_flow
        self._depth_of_flow = None if isinstance(operation, BoxOp) else self._depth
        ops = super()._control_flow(operation, site)
        self._depth_of_flow = outer
        return ops

    def _block(self, *arguments: Any, **named: Any) -> list[Any]:
        """In a body of control flow, only its own resets show that a qubit is in |0>."""
        ops = super()._block(*arguments, **named)
        return self._settled(ops, ()) if self._depth == self._depth_of_flow else ops

    def _settled(self, ops: list[Any], zeros: Iterable[int]) -> list[Any]:
        settled, untouched = list[Any](), set(zeros)
        for op in ops:
            if type(op) is not _Deferred:
                settled.append(op)
            elif untouched.issuperset(op.qubits):
                key = Amplitudes(np.array(op.operation.params, complex))
                settled.append(WholeGate(op.qubits, key, (False,) * len(op.qubits), op.site.place))
                self._states.has_states = True
            else:
                settled += self._settled(super()._composite(op.operation, op.site), ())
            if type(op) is Reset:
                untouched.update(op.qubits)
            elif untouched:
                untouched.difference_update(op.qubits)
        return settled


def _lists_amplitudes(operation: Any) -> bool:
    """A label or a number gives a product state, whose definition is short and exact."""
    return (
        type(operation) is StatePreparation
        and operation.name == "state_preparation"
        and len(operation.params) == 2**operation.num_qubits
    )
