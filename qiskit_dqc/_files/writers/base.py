"""What the writers of OpenQASM 2 and 3 share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

from qiskit.circuit import (
    Barrier,
    BreakLoopOp,
    Clbit,
    ContinueLoopOp,
    ControlFlowOp,
    Delay,
    Instruction,
    Measure,
    Parameter,
    QuantumCircuit,
    Register,
    Reset,
    Store,
)

from qiskit_dqc._circuits.conditions import as_comparison, cells_in
from qiskit_dqc._circuits.control_flow import free_parameters
from qiskit_dqc._circuits.definitions import definition_of
from qiskit_dqc._circuits.operations import is_free
from qiskit_dqc._files.formats import CannotHold
from qiskit_dqc._files.names import (
    STANDARD_UNITARIES,
    Namer,
    is_standard_unitary,
    reproducible_parameter,
)

Labels = dict[Clbit, str]
"""The text, such as `c[0]`, for each clbit of a block."""


def spellings(included_gates: Iterable[str]) -> dict[str, str]:
    """How to call the gates that need no definition: the included ones and the built-in `U`."""
    return {name: name for name in included_gates} | {"u": "U"}


class QasmWriter(ABC):
    """Writes one circuit. Gates that are not standard are written as their definitions."""

    header: ClassVar[tuple[str, str]]
    library: ClassVar[dict[str, str]]
    """The spelling of each standard gate that needs no definition."""
    reserved: ClassVar[tuple[str, ...]] = ()
    """Names that nothing of the circuit may get, beside those of the language."""

    def __init__(self, circuit: QuantumCircuit, owners: Sequence[int]) -> None:
        self._circuit, self._owners = circuit, owners
        self.clbit_labels: list[str] = []
        self._namer = Namer(self.reserved)
        self._definitions: dict[str, str] = {}
        self._parameters: dict[Parameter, Parameter] = {}  # To one that has its name in the file.
        self._register_of: dict[tuple[str, ...], str] = {}  # Keyed by the labels of its bits.
        self._qpu_of: dict[str, int] = {}

    def statements(self) -> list[str]:
        """All lines after the header. Raises `CannotHold` for what this version lacks."""
        circuit = self._circuit
        inputs = self._declare_parameters()
        # The user's registers get the first pick of names.
        cregs, self.clbit_labels = self._declare_clbits()
        qregs, qubits = self._declare_bits(circuit.qubits, circuit.qregs, "q")
        self._qpu_of = dict(zip(qubits, self._owners, strict=True))
        body = list(self._block(circuit, qubits, self.clbit_labels))
        return [*inputs, *self._definitions.values(), *qregs, *cregs, *body]

    def parameter_names(self) -> dict[str, str]:
        """The name in the circuit of each parameter in the statements."""
        return {self._parameters[old].name: old.name for old in free_parameters(self._circuit)}

    @abstractmethod
    def _declare_parameters(self) -> list[str]:
        """The lines that declare the circuit's parameters."""

    @abstractmethod
    def _declare_variables(self, block: QuantumCircuit) -> Iterator[str]:
        """The lines that declare the variables and stretches that begin with this block."""

    @abstractmethod
    def _alias(self, name: str, labels: list[str]) -> str:
        """The line that makes a register of bits that are already declared."""

    @abstractmethod
    def _store(self, store: Store, label_of: Labels) -> str:
        """The line for an assignment."""

    @abstractmethod
    def _declaration(self, kind: str, name: str, size: int) -> str:
        """The line that declares a register of the kind "q" or "c"."""

    @abstractmethod
    def _measure(self, qubit: str, clbit: str) -> str:
        """The line for a measurement."""

    @abstractmethod
    def _delay(self, delay: Delay, qubit: str, label_of: Labels) -> str:
        """The line for a delay."""

    @abstractmethod
    def _declare_opaque(self, operation: Instruction) -> None:
        """Make an instruction that has no definition callable by its name."""

    @abstractmethod
    def _control_flow(
        self, operation: ControlFlowOp, qubits: list[str], clbits: list[str], label_of: Labels
    ) -> Iterator[str]:
        """The lines for a block. `label_of` labels the clbits around it."""

    def _declare_clbits(self) -> tuple[list[str], list[str]]:
        return self._declare_bits(self._circuit.clbits, self._circuit.cregs, "c")

    def _declare_bits(
        self, bits: Sequence[Any], registers: Sequence[Register], kind: str
    ) -> tuple[list[str], list[str]]:
        """The declarations and each bit's label. A loose bit becomes a register of one.

        A register that overlaps another, or whose bits are not consecutive, becomes an alias.
        """
        position = {bit: index for index, bit in enumerate(bits)}
        aliases = {register.name: register for register in registers if len(register)}
        starting_at: dict[int, Register] = {}
        for each in aliases.values():
            start = position[each[0]]
            if list(each) == bits[start : start + len(each)]:
                starting_at.setdefault(start, each)
        lines: list[str] = []
        labels: list[str] = []
        while len(labels) < len(bits):
            register = starting_at.get(len(labels))
            size = 1 if register is None else len(aliases.pop(register.name))
            name = self._namer.fresh(f"{kind}{len(labels)}" if register is None else register.name)
            lines.append(self._declaration(kind, name, size))
            labels += [f"{name}[{index}]" for index in range(size)]
            self._register_of[tuple(labels[-size:])] = name
        for alias in aliases.values():
            name, held = self._namer.fresh(alias.name), [labels[position[bit]] for bit in alias]
            lines.append(self._alias(name, held))
            self._register_of.setdefault(tuple(held), name)
        return lines, labels

    def _block(self, block: QuantumCircuit, qubits: list[str], clbits: list[str]) -> Iterator[str]:
        qubit_label = dict(zip(block.qubits, qubits, strict=True))
        label_of = dict(zip(block.clbits, clbits, strict=True))
        if block.num_vars or block.num_stretches:
            yield from self._declare_variables(block)
        for item in block.data:
            on = [qubit_label[qubit] for qubit in item.qubits]
            if item.is_standard_gate() and item.name in self.library:
                yield self._call(self.library[item.name], item.params, on)
            elif item.is_control_flow():
                into = [label_of[clbit] for clbit in item.clbits]
                yield from self._control_flow(item.operation, on, into, label_of)
            elif isinstance(item.operation, Store):
                yield self._store(item.operation, label_of)
            elif isinstance(item.operation, Delay):
                yield self._delay(item.operation, on[0], label_of)
            elif on or item.name not in ("barrier", "global_phase"):
                yield from self._instruction(item.operation, on, [label_of[c] for c in item.clbits])

    def _instruction(self, operation: Instruction, on: list[str], into: list[str]) -> Iterator[str]:
        if isinstance(operation, Measure):
            yield self._measure(on[0], into[0])
        elif isinstance(operation, Reset | Barrier):
            yield self._call(operation.name, [], on)
        elif isinstance(operation, BreakLoopOp | ContinueLoopOp):
            yield f"{operation.name.removesuffix('_loop')};"
        elif operation.name == "epr" and len({self._qpu_of[qubit] for qubit in on}) == 2:
            self._definitions["epr"] = "gate epr a, b { h a; cx a, b; }"
            yield self._call("epr", [], on)
        elif is_standard_unitary(operation):
            yield self._call(self._standard(operation.name), operation.params, on)
        elif (definition := definition_of(operation)) is not None:
            yield from self._block(definition, on, into)
        else:
            self._declare_opaque(operation)
            yield self._call(operation.name, operation.params, on)

    def _standard(self, name: str) -> str:
        """The spelling of a standard gate, which is defined at its first use if need be."""
        if name not in self.library and name not in self._definitions:
            template = STANDARD_UNITARIES[name]
            angles = [
                reproducible_parameter(f"p{i}", "definition") for i in range(len(template.params))
            ]
            qubits = [f"a{index}" for index in range(template.num_qubits)]
            body = " ".join(self._block(template.base_class(*angles).definition, qubits, []))
            self._definitions[name] = f"gate {self._call(name, angles, qubits)[:-1]} {{ {body} }}"
        return self.library.get(name, name)

    def _call(self, name: str, angles: Sequence[object], on: list[str]) -> str:
        listed = f"({', '.join(map(self._angle, angles))})" if angles else ""
        return f"{name}{listed} {', '.join(on)};"

    def _angle(self, angle: Any) -> str:
        if is_free(angle):
            names = {p: self._parameters[p] for p in angle.parameters if p in self._parameters}
            return self._formula(str(angle.subs(names) if names else angle))
        try:
            number = float(angle)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise CannotHold(f"a gate parameter of {str(angle)[:40]!r}")
        # Strict OpenQASM 2 wants a point in every real number.
        return repr(number) if "." in repr(number) else repr(number).replace("e", ".0e")

    def _formula(self, text: str) -> str:
        """An angle with unbound parameters, from the way that Qiskit prints it."""
        return text

    def _compared(self, condition: Any, label_of: Labels) -> tuple[str, int]:
        """The register, or else the bit, that a condition reads, and the value that it tests."""
        comparison = as_comparison(condition)
        if comparison is None:
            raise CannotHold("a condition other than a bit or a register equal to a value")
        subject, value = comparison
        labels = [label_of[bit] for bit in cells_in(subject)]
        if register := self._register_of.get(tuple(labels)):
            return register, value
        if len(labels) != 1 or value > 1:
            raise CannotHold("a condition on part of a register")
        return labels[0], value
