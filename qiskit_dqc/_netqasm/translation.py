"""Turn a program into steps, following definitions down to NetQASM's gates.

All that NetQASM cannot express is refused here, also in a branch that a run would not take.
"""

from __future__ import annotations

import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

from qiskit.circuit import (
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Measure,
    QuantumCircuit,
    Reset,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.exceptions import QiskitError

from qiskit_dqc._circuits.binding import bound
from qiskit_dqc._circuits.definitions import definition_of
from qiskit_dqc._circuits.messages import EPR_HALF, MESSAGES, SEND, is_program
from qiskit_dqc._circuits.operations import is_free
from qiskit_dqc._circuits.size import check_count
from qiskit_dqc._netqasm import steps
from qiskit_dqc._netqasm.angles import rounded
from qiskit_dqc._netqasm.steps import GATE_METHODS, ROTATION_METHODS, Step, Translation
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import first_few
from qiskit_dqc._verify.classical import Address, ExpressionCompiler
from qiskit_dqc._verify.report import Undecided


def translate(program: QuantumCircuit) -> Translation:
    if not isinstance(program, QuantumCircuit):
        raise DistributionError(
            f"program must be one circuit of result.programs(), not a {type(program).__name__}."
        )
    if not is_program(program):
        raise DistributionError(
            f"The circuit {program.name!r} is not the program of one QPU, since its metadata lack "
            "dqc_qpu or dqc_results. Take one circuit of result.programs()."
        )
    qpu = program.metadata["dqc_qpu"]
    if given := [*program.iter_input_vars(), *program.iter_captured_vars()]:
        raise DistributionError(
            f"NetQASM cannot run the program of QPU {qpu}: its input variable {given[0].name!r} "
            "has no value. Declare it with add_var instead."
        )
    translation = Translation(qpu, program.num_clbits, dict(program.metadata["dqc_results"]))
    whole = _Site(range(program.num_qubits), range(program.num_clbits), {}, {}, ())
    translation.steps = _Translator(translation).block(program, whole)
    return translation


class _Site(NamedTuple):
    """An instruction's bits in the program, and what it inherits from the blocks around it."""

    qubits: Sequence[int]
    clbits: Sequence[int]
    index_of: Mapping[Clbit, int]
    address_of: Mapping[expr.Var, Address]
    # Its own name, and then those of the instructions that it lies in.
    names: tuple[str, ...]
    in_loop: bool = False
    # There, an instruction that is named like a message is the user's own.
    in_definition: bool = False

    def compiler(self) -> ExpressionCompiler:
        return ExpressionCompiler(self.index_of, self.address_of)


class _Translator:
    def __init__(self, translation: Translation) -> None:
        self._needs = translation
        self._declarations = count()

    def block(self, block: QuantumCircuit, outer: _Site) -> list[Step]:
        qubit_of = dict(zip(block.qubits, outer.qubits, strict=True))
        clbit_of = dict(zip(block.clbits, outer.clbits, strict=True))
        scope = self._declaring(list(block.iter_declared_vars()), outer)
        scope = scope._replace(index_of=ChainMap(clbit_of, outer.index_of))  # type: ignore[arg-type]
        found: list[Step] = []
        for item in block.data:
            site = scope._replace(
                qubits=[qubit_of[qubit] for qubit in item.qubits],
                clbits=[clbit_of[clbit] for clbit in item.clbits],
                names=(item.name, *outer.names),
            )
            try:
                found += self._instruction(item, site)
            except Undecided as error:
                raise self._refusal(site, str(error)) from None
        return found

    def _declaring(self, variables: Sequence[expr.Var], site: _Site) -> _Site:
        added = {variable: (variable.name, next(self._declarations)) for variable in variables}
        return site._replace(address_of={**site.address_of, **added})

    def _instruction(self, item: CircuitInstruction, site: _Site) -> list[Step]:
        if item.is_control_flow():
            return self._control_flow(item.operation, site)
        operation = item.operation
        if isinstance(operation, Delay):
            raise self._refusal(site, "NetQASM has no timing. Remove the delay.")
        if isinstance(operation, Barrier):
            return []  # The steps run in the order written.
        if isinstance(operation, Store):
            return [steps.Assign(site.compiler().store(operation.lvalue, operation.rvalue))]
        if isinstance(operation, BreakLoopOp | ContinueLoopOp):
            if not site.in_loop:
                raise self._refusal(site, "It is in no loop.")
            return [steps.Jump.BREAK if isinstance(operation, BreakLoopOp) else steps.Jump.CONTINUE]
        self._check_bound(item, site)
        self._needs.qubits.update(site.qubits)
        if item.is_standard_gate():
            return self._standard_gate(item, site)
        if isinstance(operation, Measure):
            return [steps.Measure(site.qubits[0], site.clbits[0])]
        if isinstance(operation, Reset):
            return [steps.Reset(site.qubits[0])]
        if item.name in MESSAGES and not site.in_definition:
            return [self._message(item.name, int(item.params[0]), site)]
        return self._defined(operation, site)

    def _check_bound(self, item: CircuitInstruction, site: _Site) -> None:
        free = {p.name for value in item.params if is_free(value) for p in value.parameters}
        if free:
            raise self._refusal(
                site, f"It has no value for {first_few(sorted(free))}. Call assign_parameters."
            )

    def _standard_gate(self, item: CircuitInstruction, site: _Site) -> list[Step]:
        angles = [self._angle(value, site) for value in item.params]
        if item.name in GATE_METHODS:
            return [steps.Gate(GATE_METHODS[item.name], site.qubits)]
        if item.name in ROTATION_METHODS:
            rotations = [(item.name, angles[0])]
        elif item.name == "u":  # Qiskit's definitions end at this gate.
            theta, phi, lam = angles
            rotations = [("rz", lam), ("ry", theta), ("rz", phi)]
        elif item.name in ("id", "global_phase"):
            rotations = []
        else:
            return self._defined(item.operation, site)
        return [
            steps.Gate(ROTATION_METHODS[name], site.qubits, part)
            for name, angle in rotations
            for part in rounded(angle)
        ]

    def _angle(self, value: Any, site: _Site) -> float:
        number = complex(value)
        if number.imag or not math.isfinite(number.real):
            raise self._refusal(site, f"Its angle {value} is not a finite real number.")
        return number.real

    def _defined(self, operation: Any, site: _Site) -> list[Step]:
        if (definition := definition_of(operation)) is None:
            raise self._refusal(
                site, "NetQASM has no such instruction. Give it a definition, or remove it."
            )
        return self.block(definition, site._replace(index_of={}, in_definition=True))

    def _message(self, name: str, peer: int, site: _Site) -> Step:
        if name == EPR_HALF:
            self._needs.pair_peers.add(peer)
            return steps.EPRHalf(peer, site.qubits[0])
        self._needs.bit_peers.add(peer)
        return (steps.Send if name == SEND else steps.Receive)(peer, site.clbits[0])

    def _control_flow(self, operation: Any, site: _Site) -> list[Step]:
        if isinstance(operation, ForLoopOp):
            return [self._for_loop(operation, site._replace(in_loop=True))]
        if isinstance(operation, WhileLoopOp):
            body = self.block(operation.blocks[0], site._replace(in_loop=True))
            return [steps.While(site.compiler().condition(operation.condition), body)]
        if isinstance(operation, BoxOp):
            if operation.duration is not None:
                raise self._refusal(site, "NetQASM has no timing. Remove the box's duration.")
            if operation.annotations:
                raise self._refusal(site, "NetQASM has no annotations. Remove them from the box.")
            return self.block(operation.body, site)
        if isinstance(operation, IfElseOp):
            selector = site.compiler().condition(operation.condition)
        elif isinstance(operation, SwitchCaseOp):
            cases = [values for values, _ in operation.cases_specifier()]
            selector = site.compiler().switch(operation.target, cases)
        else:
            raise self._refusal(site, "This kind of control flow is not known.")
        # The selector picks the body after the last if none applies.
        return [steps.Branch(selector, [*(self.block(b, site) for b in operation.blocks), []])]

    def _for_loop(self, loop: ForLoopOp, site: _Site) -> steps.For:
        values, counter, block = loop.params
        if isinstance(counter, expr.Var):
            if not all(0 <= value < 1 << counter.type.width for value in values):
                raise self._refusal(site, f"Its values do not fit its {counter.type} counter.")
            site = self._declaring([counter], site)
            return steps.For(values, site.address_of[counter], [self.block(block, site)])
        if counter is None or counter not in block.parameters:
            return steps.For(values, None, [self.block(block, site)])
        check_count(len(values) * max(1, len(block.data)), repr(loop.name))
        bodies = []
        for value in values:
            try:
                body = bound(block, {counter: value})
            except (ArithmeticError, QiskitError) as error:
                reason = f"Its body fails for {counter.name} = {value}: {error}"
                raise self._refusal(site, reason) from None
            bodies.append(self.block(body, site))
        return steps.For(values, None, bodies)

    def _refusal(self, site: _Site, reason: str) -> DistributionError:
        what = " in ".join(map(repr, site.names))
        return DistributionError(f"NetQASM cannot run {what} on QPU {self._needs.qpu}. {reason}")
