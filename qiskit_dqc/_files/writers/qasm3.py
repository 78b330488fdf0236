"""Writing OpenQASM 3."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit.circuit import (
    Clbit,
    ControlFlowOp,
    Delay,
    Instruction,
    Parameter,
    ParameterExpression,
)

from qiskit_dqc._files.formats import CannotHold
from qiskit_dqc._files.writers.base import QasmWriter, library_with


class Qasm3Writer(QasmWriter):
    """OpenQASM 3, as far as Qiskit's importer reads it."""

    header = ("OPENQASM 3.0;", 'include "stdgates.inc";')
    library = library_with("p sx cp crx cry swap cswap cu")

    def _declare_parameters(self) -> list[str]:
        # Padded indices keep the order in which Qiskit binds a list of values.
        digits = len(
            str(max((getattr(p, "index", 0) for p in self._circuit.parameters), default=0))
        )
        for parameter in self._circuit.parameters:
            vector = getattr(parameter, "vector", None)
            wish = (
                parameter.name if vector is None else f"{vector.name}_{parameter.index:0{digits}}"
            )
            self._parameters[parameter] = Parameter(self._namer.fresh(wish))
        return [f"input float[64] {new.name};" for new in self._parameters.values()]

    def _declaration(self, kind: str, name: str, size: int) -> str:
        return f"{'qubit' if kind == 'q' else 'bit'}[{size}] {name};"

    def _measure(self, qubit: str, clbit: str) -> str:
        return f"{clbit} = measure {qubit};"

    def _delay(self, delay: Delay, qubit: str) -> str:
        return f"delay[{_duration(delay)}] {qubit};"

    def _opaque_name(self, operation: Instruction) -> str:
        raise CannotHold(f"the instruction {operation.name!r}")

    def _control_flow(
        self, operation: ControlFlowOp, qubits: list[str], clbits: list[str], cell: dict[Clbit, str]
    ) -> Iterator[str]:
        heads = self._heads(operation, cell)
        for head, block in zip(heads, operation.blocks, strict=False):
            lines = list(self._block(block, qubits, clbits))
            if len(lines) == 1:
                yield f"{head} {{ {lines[0]} }}"
            else:
                yield from [f"{head} {{", *(f"  {line}" for line in lines), "}"]

    def _heads(self, operation: ControlFlowOp, cell: dict[Clbit, str]) -> list[str]:
        """What stands before each block of the operation."""
        if operation.name in ("if_else", "while_loop"):
            subject, value = self._subject(operation.condition, cell)
            test = f"{subject} == {value}" if subject in self._bits_of else "!"[value:] + subject
            return [f"if ({test})", "else"] if operation.name == "if_else" else [f"while ({test})"]
        if operation.name == "for_loop":
            values, variable, _ = operation.params
            name = self._namer.fresh("i")
            if isinstance(variable, Parameter):
                self._parameters[variable] = Parameter(name)
            if not values:
                # The grammar has no empty set.
                return [f"for int {name} in [1:0]"]
            if isinstance(values, range):
                return [f"for int {name} in [{values[0]}:{values.step}:{values[-1]}]"]
            return [f"for int {name} in {{{', '.join(map(str, values))}}}"]
        if operation.name == "box" and not operation.annotations:
            return ["box" if operation.duration is None else f"box[{_duration(operation)}]"]
        raise CannotHold(f"a {operation.name} block")


def _duration(operation: Instruction) -> str:
    if operation.unit in ("expr", "ps") or isinstance(operation.duration, ParameterExpression):
        raise CannotHold("a duration that is computed or in picoseconds")
    return f"{operation.duration}{operation.unit}"
