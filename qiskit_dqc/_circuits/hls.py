"""Apply a user's `hls_config` to the operations that it names, and leave all others as they are."""

from __future__ import annotations

import copy

from qiskit.circuit import AnnotatedOperation, CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

from qiskit_dqc._circuits.control_flow import Wires, rewritten
from qiskit_dqc._circuits.definitions import alone, borrows_name, definition_of, redefined
from qiskit_dqc._circuits.operations import is_controlled
from qiskit_dqc._circuits.size import is_empty_evolution
from qiskit_dqc._circuits.unrolled_size import check_size


def copied_config(config: HLSConfig | None) -> HLSConfig | None:
    """Qiskit writes its own state into the options of each method that it tries."""
    if config is None:
        return None
    duplicate = copy.copy(config)
    duplicate.methods = {
        name: [(each[0], dict(each[1])) if isinstance(each, tuple) else each for each in methods]
        for name, methods in config.methods.items()
        if methods is not None
    }
    return duplicate


def with_configured_synthesis(circuit: QuantumCircuit, config: HLSConfig | None) -> QuantumCircuit:
    """The very same object if the config names nothing in it, at any depth."""
    config = copied_config(config)
    if config is None or not config.methods:
        return circuit
    # Qiskit's default would take apart the gates that the planner distributes better whole.
    config.use_default_on_unspecified = False
    return _Synthesiser(config).synthesised(circuit)


class _Synthesiser:
    def __init__(self, config: HLSConfig) -> None:
        self._names = config.methods.keys()
        self._synthesis = HighLevelSynthesis(config, qubits_initially_zero=False)
        # Each entry keeps its operation alive, so that no other object takes its id.
        self._opened: dict[int, tuple[QuantumCircuit | None, Operation]] = {}

    def synthesised(self, block: QuantumCircuit) -> QuantumCircuit:
        """Qiskit sees the whole block, so that a method can borrow its idle qubits."""
        opened = rewritten(block, self._rewrite)
        return block if opened is block else self._synthesis(opened)

    def _rewrite(self, item: CircuitInstruction, _: Wires) -> QuantumCircuit | None:
        if item.is_control_flow() or (item.is_standard_gate() and item.name not in self._names):
            return None
        operation = item.operation
        if id(operation) not in self._opened:
            self._opened[id(operation)] = self._open(operation), operation
        return self._opened[id(operation)][0]

    def _open(self, operation: Operation) -> QuantumCircuit | None:
        """The operation with all that is named laid open, or `None` if nothing in it is named."""
        if is_empty_evolution(operation):
            return QuantumCircuit(operation.num_qubits)
        if operation.name in self._names and not borrows_name(operation):
            if isinstance(operation, AnnotatedOperation | PauliEvolutionGate):
                check_size(alone(operation))  # No method shortens a power or a product formula.
            return alone(operation)
        if isinstance(operation, AnnotatedOperation):
            base = alone(operation.base_op)
            if (body := self.synthesised(base)) is base:
                return None
            base_gate = redefined(operation.base_op, body, f"synthesised_{operation.base_op.name}")
            return alone(AnnotatedOperation(base_gate, operation.modifiers))
        # Such a gate may stay whole, and its long definition has no other high-level gate.
        if is_controlled(operation) and "mcx" not in self._names:
            return None
        if (definition := definition_of(operation, as_written=True)) is None:
            return None
        opened = rewritten(definition, self._rewrite)
        return None if opened is definition else opened
