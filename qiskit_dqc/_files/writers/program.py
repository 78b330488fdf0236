"""Writing the program of one QPU in OpenQASM 3."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import Instruction, QuantumCircuit

from qiskit_dqc._circuits.messages import EPR_HALF, MESSAGES, RECEIVE, SEND
from qiskit_dqc._files.formats import PROGRAM_REMARK
from qiskit_dqc._files.writers.qasm3 import Qasm3Writer


class ProgramWriter(Qasm3Writer):
    """The messages are left undefined, so that no tool runs a program as if it were alone."""

    reserved = MESSAGES

    def __init__(self, program: QuantumCircuit) -> None:
        super().__init__(program, [0] * program.num_qubits)

    def text(self) -> str:
        metadata = self._circuit.metadata
        preamble = [
            f"// QPU {metadata['dqc_qpu']} of {metadata['dqc_num_qpus']}. {PROGRAM_REMARK}",
            f"extern {SEND}(uint, bit);",
            f"extern {RECEIVE}(uint) -> bit;",
        ]
        return "\n".join([*self.header, *preamble, *self.statements(), ""])

    def input_names(self) -> dict[str, str]:
        """The name in the circuit of each `input` of the text."""
        variables = {self._variables[v]: v.name for v in self._circuit.iter_input_vars()}
        return self.parameter_names() | variables

    def _declaration(self, kind: str, name: str, size: int) -> str:
        # OpenQASM 3 leaves a bit undefined until it is set, and a condition may read it before.
        declaration = super()._declaration(kind, name, size)
        return declaration if kind == "q" else f'{declaration[:-1]} = "{"0" * size}";'

    def _declare_clbits(self) -> tuple[list[str], list[str]]:
        # A text keeps its order without the order bit, which is the last.
        lines, labels = super()._declare_clbits()
        order_register = labels[-1].removesuffix("[0]")
        lines.remove(self._declaration("c", order_register, 1))
        return lines, labels

    def _instruction(self, operation: Instruction, on: list[str], into: list[str]) -> Iterator[str]:
        # Inside a definition, an instruction of such a name is the user's, and has no order bit.
        if operation.name not in MESSAGES or into[-1:] != self.clbit_labels[-1:]:
            yield from super()._instruction(operation, on, into)
            return
        peer = int(operation.params[0])
        if operation.name == EPR_HALF:
            yield f"{EPR_HALF}({peer}) {on[0]};"
        elif operation.name == SEND:
            yield f"{SEND}({peer}, {into[0]});"
        else:
            yield f"{into[0]} = {RECEIVE}({peer});"
