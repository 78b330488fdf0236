"""Writing OpenQASM 2."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import (
    ControlFlowOp,
    Delay,
    IfElseOp,
    Instruction,
    Parameter,
    QuantumCircuit,
    Store,
)

from qiskit_dqc._files.formats import CannotHold
from qiskit_dqc._files.names import QELIB1_GATES
from qiskit_dqc._files.writers.base import Labels, QasmWriter, spellings


class Qasm2Writer(QasmWriter):
    """OpenQASM 2, defining all gates that qelib1.inc lacked as first published."""

    header = ("OPENQASM 2.0;", 'include "qelib1.inc";')
    library = spellings(QELIB1_GATES)

    def _declare_parameters(self) -> list[str]:
        if self._circuit.parameters:
            raise CannotHold("unbound parameters")
        return []

    def _declare_variables(self, block: QuantumCircuit) -> Iterator[str]:
        raise CannotHold("classical variables")

    def _alias(self, name: str, labels: list[str]) -> str:
        raise CannotHold("registers that overlap or are out of order")

    def _store(self, store: Store, label_of: Labels) -> str:
        raise CannotHold("a store instruction")

    def _declaration(self, kind: str, name: str, size: int) -> str:
        return f"{kind}reg {name}[{size}];"

    def _measure(self, qubit: str, clbit: str) -> str:
        return f"measure {qubit} -> {clbit};"

    def _delay(self, delay: Delay, qubit: str, label_of: Labels) -> str:
        if delay.unit != "dt":
            raise CannotHold(f"a delay in {delay.unit}")
        self._definitions["delay"] = "opaque delay(p0) a0;"
        return f"delay({delay.duration}) {qubit};"

    def _declare_opaque(self, operation: Instruction) -> None:
        if (
            not isinstance(operation, Instruction)
            or operation.num_clbits
            or not operation.num_qubits
        ):
            raise CannotHold(f"the instruction {operation.name!r}")
        name, num_params = operation.name, len(operation.params)
        signature = f"opaque {name} {num_params} {operation.num_qubits}"
        if signature not in self._definitions:
            if self._namer.fresh(name) != name:  # The name is all that says which gate this is.
                raise CannotHold(f"an opaque gate named {name!r}")
            angles = [Parameter(f"p{index}") for index in range(num_params)]
            qubits = [f"a{index}" for index in range(operation.num_qubits)]
            self._definitions[signature] = f"opaque {self._call(name, angles, qubits)}"

    def _control_flow(
        self, operation: ControlFlowOp, qubits: list[str], clbits: list[str], label_of: Labels
    ) -> Iterator[str]:
        if not isinstance(operation, IfElseOp):
            raise CannotHold(f"a {operation.name} block")
        if any(block.data for block in operation.blocks[1:]):
            raise CannotHold("an else branch")
        register, value = self._compared(operation.condition, label_of)
        if register.endswith("]"):
            raise CannotHold("a condition on one bit of a register")
        lines = list(self._block(operation.blocks[0], qubits, clbits))
        if any(line.startswith(("if (", "barrier ")) for line in lines):
            raise CannotHold("a condition or a barrier inside a condition")
        # Each line gets the condition anew, so no line but the last may change it.
        if any(f"-> {register}[" in line for line in lines[:-1]):
            raise CannotHold("a conditional block that writes its own condition")
        yield from (f"if ({register} == {value}) {line}" for line in lines)
