"""Writing OpenQASM 3."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit.circuit import (
    CASE_DEFAULT,
    ClassicalRegister,
    Clbit,
    ControlFlowOp,
    Delay,
    Instruction,
    Parameter,
    ParameterExpression,
    QuantumCircuit,
    Store,
    SwitchCaseOp,
)
from qiskit.circuit.classical import expr

from qiskit_dqc._circuits.conditions import as_comparison
from qiskit_dqc._circuits.control_flow import free_parameters
from qiskit_dqc._files.formats import CannotHold, in_qasm_unit
from qiskit_dqc._files.names import STDGATES, reproducible_parameter
from qiskit_dqc._files.writers.base import Labels, QasmWriter, spellings
from qiskit_dqc._files.writers.expressions import ExpressionWriter, type_name


class Qasm3Writer(QasmWriter):
    """OpenQASM 3, in the forms that Qiskit's importer reads wherever they mean the same."""

    header = ("OPENQASM 3.0;", 'include "stdgates.inc";')
    library = spellings(STDGATES)

    def __init__(self, circuit: QuantumCircuit, owners: Sequence[int]) -> None:
        super().__init__(circuit, owners)
        self._variables: dict[expr.Var | expr.Stretch, str] = {}
        self._as_real: dict[str, str] = {}

    def _declare_parameters(self) -> list[str]:
        parameters = free_parameters(self._circuit)
        # Padded indices keep the order in which Qiskit binds a list of values.
        digits = len(str(max((getattr(p, "index", 0) for p in parameters), default=0)))
        for parameter in parameters:
            vector = getattr(parameter, "vector", None)
            preferred = (
                parameter.name if vector is None else f"{vector.name}_{parameter.index:0{digits}}"
            )
            self._parameters[parameter] = reproducible_parameter(
                self._namer.fresh(preferred), "output"
            )
        return [f"input float[64] {new.name};" for new in self._parameters.values()]

    def _declare_variables(self, block: QuantumCircuit) -> Iterator[str]:
        # The input of a loop's body is its counter, which the loop declares.
        inputs = block.iter_input_vars() if block is self._circuit else ()
        declarations = [
            *((f"input {type_name(each.type)}", each) for each in inputs),
            *((type_name(each.type), each) for each in block.iter_declared_vars()),
            *(("stretch", each) for each in block.iter_declared_stretches()),
        ]
        for kind, variable in declarations:
            self._variables[variable] = self._namer.fresh(variable.name)
            yield f"{kind} {self._variables[variable]};"

    def _alias(self, name: str, labels: list[str]) -> str:
        # Only registers can be joined, so each bit is a slice of one.
        slices = (re.sub(r"\[(\d+)\]", r"[\1:\1]", label) for label in labels)
        return f"let {name} = {' ++ '.join(slices)};"

    def _store(self, store: Store, label_of: Labels) -> str:
        return self._expressions(label_of).assignment(store.lvalue, store.rvalue)

    def _declaration(self, kind: str, name: str, size: int) -> str:
        return f"{'qubit' if kind == 'q' else 'bit'}[{size}] {name};"

    def _measure(self, qubit: str, clbit: str) -> str:
        return f"{clbit} = measure {qubit};"

    def _delay(self, delay: Delay, qubit: str, label_of: Labels) -> str:
        return f"delay[{self._duration(delay, label_of)}] {qubit};"

    def _declare_opaque(self, operation: Instruction) -> None:
        raise CannotHold(f"the instruction {operation.name!r}")

    def _formula(self, text: str) -> str:
        if found := re.search(r"\b(abs|sign|conj|conjugate)\(", text):
            raise CannotHold(f"the function {found[1]} of an unbound parameter")
        text = re.sub(r"\ba(sin|cos|tan)\(", r"arc\1(", text)
        # Qiskit prints a whole float as an integer, which may overflow in another reader.
        text = re.sub(r"(?<![\w.])\d{10,}(?![\w.])", r"\g<0>.0", text)
        if "/" not in text and "**" not in text:
            return text
        # A loop's variable is a real number to Qiskit, and an integer to OpenQASM.
        return re.sub(r"\b[a-z]\w*", lambda name: self._as_real.get(name[0], name[0]), text)

    def _control_flow(
        self, operation: ControlFlowOp, qubits: list[str], clbits: list[str], label_of: Labels
    ) -> Iterator[str]:
        if isinstance(operation, SwitchCaseOp):
            target = self._expressions(label_of).text(expr.lift(operation.target))
            yield f"switch (int({target})) {{"
            for values, block in operation.cases_specifier():
                labels = ", ".join(str(int(each)) for each in values if each is not CASE_DEFAULT)
                head = "default" if CASE_DEFAULT in values else f"case {labels}"
                yield from (f"  {line}" for line in self._braced(head, block, qubits, clbits))
            yield "}"
            return
        for head, block in zip(self._heads(operation, label_of), operation.blocks, strict=False):
            yield from self._braced(head, block, qubits, clbits)

    def _braced(
        self, head: str, block: QuantumCircuit, qubits: list[str], clbits: list[str]
    ) -> list[str]:
        lines = list(self._block(block, qubits, clbits))
        if len(lines) == 1:
            return [f"{head} {{ {lines[0]} }}"]
        return [f"{head} {{", *(f"  {line}" for line in lines), "}"]

    def _heads(self, operation: ControlFlowOp, label_of: Labels) -> list[str]:
        """The text before the opening brace of each block, such as `if (c == 1)` and `else`."""
        if operation.name in ("if_else", "while_loop"):
            test = self._test(operation.condition, label_of)
            return [f"if ({test})", "else"] if operation.name == "if_else" else [f"while ({test})"]
        if operation.name == "for_loop":
            values, counter, _ = operation.params
            return [f"for {self._declare_counter(counter)} in {_listed(values)}"]
        if operation.name != "box":
            raise CannotHold(f"a {operation.name} block")
        if operation.annotations:
            raise CannotHold("annotations")
        if operation.duration is None:
            return ["box"]
        return [f"box[{self._duration(operation, label_of)}]"]

    def _test(self, condition: Any, label_of: Labels) -> str:
        if as_comparison(condition) is None:
            return self._expressions(label_of).text(condition)
        subject, value = self._compared(condition, label_of)
        if subject.endswith("]"):  # One bit of a register.
            return subject if value else f"!{subject}"
        return f"{subject} == {value}"

    def _declare_counter(self, counter: Parameter | expr.Var | None) -> str:
        name = self._namer.fresh("i")
        if isinstance(counter, expr.Var):
            self._variables[counter] = name
            return f"{type_name(counter.type)} {name}"
        if counter is not None:
            self._parameters[counter] = reproducible_parameter(name, "output")
            self._as_real[name] = f"(1.0*{name})"
        return f"int {name}"

    def _duration(self, operation: Instruction, label_of: Labels) -> str:
        if operation.unit == "expr":
            return self._expressions(label_of).text(operation.duration)
        if isinstance(operation.duration, ParameterExpression):
            raise CannotHold("a duration that is an unbound parameter")
        return "{}{}".format(*in_qasm_unit(operation.duration, operation.unit))

    def _expressions(self, label_of: Labels) -> ExpressionWriter:
        def name_of(value: Any) -> str:
            if isinstance(value, Clbit):
                return label_of[value]
            if not isinstance(value, ClassicalRegister):
                return self._variables[value]
            if register := self._register_of.get(tuple(label_of[bit] for bit in value)):
                return register
            raise CannotHold("an expression on part of a register")

        return ExpressionWriter(name_of)


def _listed(values: Sequence[int]) -> str:
    if not values:
        return "[1:0]"  # The grammar has no empty set.
    if isinstance(values, range):
        return f"[{values[0]}:{values.step}:{values[-1]}]"
    return f"{{{', '.join(map(str, values))}}}"
