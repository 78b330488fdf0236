"""A circuit as plain steps on numbered qubits, read once for all the estimates."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, ClassicalRegister, Clbit, QuantumCircuit
from qiskit.circuit.classical import expr

from qiskit_dqc._circuits.aer_directives import is_subsystem_save

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


class Step(NamedTuple):
    """An instruction. `reads` and `writes` hold clbit indices and variables."""

    name: str
    qubits: tuple[int, ...]
    reads: tuple[Hashable, ...] = ()
    writes: tuple[Hashable, ...] = ()
    bodies: tuple[tuple[Step, ...], ...] = ()
    repeats: int = 1
    seconds: float | None = None  # Of a delay.


def steps_of(circuit: QuantumCircuit) -> tuple[Step, ...]:
    """The steps of a circuit, with the bodies of control flow restated on its own bits."""
    return _steps(circuit, range(circuit.num_qubits), range(circuit.num_clbits))


def all_steps(steps: Sequence[Step]) -> Iterator[Step]:
    """Every step, also those inside bodies."""
    for step in steps:
        yield step
        for body in step.bodies:
            yield from all_steps(body)


def _steps(block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]) -> tuple[Step, ...]:
    index: dict[Any, int] = dict(zip(block.qubits, qubits, strict=True))
    index.update(zip(block.clbits, clbits, strict=True))
    return tuple(_step(item, index) for item in block.data)


def _step(item: CircuitInstruction, index: Mapping[Any, int]) -> Step:
    name, qubits = item.name, tuple(index[qubit] for qubit in item.qubits)
    if item.is_standard_gate():
        return Step(name, qubits)
    operation, clbits = item.operation, tuple(index[clbit] for clbit in item.clbits)
    if item.is_control_flow():
        bodies = tuple(_steps(body, qubits, clbits) for body in operation.blocks)
        tested = (
            operation.target if name == "switch_case" else getattr(operation, "condition", None)
        )
        return Step(
            name,
            qubits,
            reads=(*_cells(tested, index), *(c for b in bodies for s in b for c in s.reads)),
            writes=tuple({cell for body in bodies for step in body for cell in step.writes}),
            bodies=bodies,
            repeats=len(operation.params[0]) if name == "for_loop" else 1,
        )
    if name == "store":
        return Step(name, (), _cells(operation.rvalue, index), _cells(operation.lvalue, index))
    if is_subsystem_save(item):
        return Step("barrier", qubits)
    if name == "delay" and operation.unit in _SECONDS and not item.is_parameterized():
        return Step(name, qubits, seconds=float(item.params[0]) * _SECONDS[operation.unit])
    return Step(name, qubits, writes=clbits)


def _cells(value: object, index: Mapping[Any, int]) -> tuple[Hashable, ...]:
    if isinstance(value, tuple):
        return _cells(value[0], index)
    if isinstance(value, Clbit):
        return (index[value],)
    if isinstance(value, ClassicalRegister):
        return tuple(index[clbit] for clbit in value)
    if isinstance(value, expr.Expr):
        return tuple(
            cell
            for var in expr.iter_vars(value)
            for cell in ((var,) if var.standalone else _cells(var.var, index))
        )
    return ()
