"""Writing the program of one QPU in OpenQASM 3."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import Instruction, QuantumCircuit

from qiskit_dqc._circuits.control_flow import indices, walk
from qiskit_dqc._circuits.messages import EPR_HALF, MESSAGES, RECEIVE, SEND
from qiskit_dqc._files.formats import PROGRAM_REMARK
from qiskit_dqc._files.writers.qasm3 import Qasm3Writer


class ProgramWriter(Qasm3Writer):
    """The messages are declared but not defined, so that no tool runs a program as if alone."""

    reserved = MESSAGES

    def __init__(self, program: QuantumCircuit) -> None:
        super().__init__(program, [0] * program.num_qubits)
        self._pair_qubits = {
            indices(item, wires)[0] for item, wires in walk(program) if item.name == EPR_HALF
        }
        self._latest: list[str] = []
        """The qubits on which the last `epr_half` before the present line may have been."""

    def text(self) -> str:
        metadata = self._circuit.metadata
        preamble = [
            f"// QPU {metadata['dqc_qpu']} of {metadata['dqc_num_qpus']}. {PROGRAM_REMARK}",
            # An empty `gate` would be the identity, which a compiler may drop.
            'defcalgrammar "qiskit-dqc";',
            f"defcal {EPR_HALF}(uint peer) half {{ supplied by the node }}",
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

    def _braced(
        self, head: str, block: QuantumCircuit, qubits: list[str], clbits: list[str]
    ) -> list[str]:
        if not any(item.name == EPR_HALF for item, _ in walk(block)):
            return super()._braced(head, block, qubits, clbits)
        # The block may be skipped, repeated or left early, so any pair may have been the last.
        labels = list(self._qpu_of)
        self._latest = everywhere = [labels[qubit] for qubit in sorted(self._pair_qubits)]
        lines = super()._braced(head, block, qubits, clbits)
        self._latest = everywhere
        return lines

    def _instruction(self, operation: Instruction, on: list[str], into: list[str]) -> Iterator[str]:
        # Inside a definition, an instruction of such a name is the user's, and has no order bit.
        if operation.name not in MESSAGES or into[-1:] != self.clbit_labels[-1:]:
            yield from super()._instruction(operation, on, into)
            return
        peer = int(operation.params[0])
        if operation.name == EPR_HALF:
            # Pairs are matched by their order, which only a shared qubit makes a compiler keep.
            if others := [qubit for qubit in self._latest if qubit != on[0]]:
                yield self._call("barrier", [], [*others, on[0]])
            self._latest = on
            yield f"{EPR_HALF}({peer}) {on[0]};"
        elif operation.name == SEND:
            yield f"{SEND}({peer}, {into[0]});"
        else:
            yield f"{into[0]} = {RECEIVE}({peer});"
