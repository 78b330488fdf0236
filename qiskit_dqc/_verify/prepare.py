"""Flatten the two circuits, and work out which qubits and inputs to compare."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.classical import types

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._support.wording import counted
from qiskit_dqc._verify.binding import Binding
from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.flat_ops import FlatOp, Measure, Reset, Unitary, classical_code, walk_ops
from qiskit_dqc._verify.flatten import Flattener
from qiskit_dqc._verify.report import Different, Undecided, listing


@dataclass(frozen=True)
class FlatCircuit:
    """One circuit, with the qubits on which the compared logical qubits start and end."""

    ops: Sequence[FlatOp]
    num_clbits: int
    initial: Sequence[int]
    final: Sequence[int]

    def rewritten(self, rewrite: Callable[[Sequence[FlatOp]], Sequence[FlatOp]]) -> FlatCircuit:
        return replace(self, ops=rewrite(self.ops))


@dataclass(frozen=True)
class PreparedCircuits:
    """The two circuits without the final measurements that they share.

    Attributes:
        logical: The logical qubits to compare: all but those that both circuits leave alone.
        measured: The positions in `logical` of the qubits whose final measurement was taken off.
        miswired: A message for each clbit that the two circuits finally fill from different qubits.
        inputs: The name and the width of each input variable.
        captured: The names of those among them that the original captures from a circuit around it.
        notes: How the preparation bears on the strength of the check.
        is_exact: Whether nothing was drawn by chance, for a parameter or an opaque gate.
        error: The sum of the distances by which the ops differ from the instructions.
        zero_start: Whether |0...0> is the only input.
    """

    original: FlatCircuit
    distributed: FlatCircuit
    logical: Sequence[int]
    measured: Sequence[int]
    miswired: dict[int, str]
    inputs: Sequence[tuple[str, int]]
    captured: Sequence[str]
    notes: Sequence[str]
    is_exact: bool
    error: float
    zero_start: bool

    @property
    def unread_inputs(self) -> list[int]:
        """The positions in `logical` of the qubits that both circuits begin by resetting."""
        own, others = map(_reset_first, (self.original, self.distributed))
        return sorted(own & others)


def _reset_first(circuit: FlatCircuit) -> set[int]:
    first = {qubit: op for op in reversed(circuit.ops) for qubit in op.qubits}
    return {i for i, qubit in enumerate(circuit.initial) if isinstance(first.get(qubit), Reset)}


def prepare(
    original: QuantumCircuit,
    distributed: QuantumCircuit,
    network: Network,
    layouts: tuple[Sequence[int], Sequence[int]],
    zero_start: bool,
    limits: ResourceLimits,
    binding: Binding,
) -> PreparedCircuits:
    if distributed.num_clbits < original.num_clbits:
        raise Different(
            f"The distributed circuit has {counted(distributed.num_clbits, 'clbit')}, "
            f"the original {original.num_clbits}.",
            clbits=range(distributed.num_clbits, original.num_clbits),
        )
    initial, final = layouts
    owners = topology_of(network).owners
    budget = ErrorBudget(0)
    flatteners = Flattener(limits, budget, binding), Flattener(limits, budget, binding, owners)
    want = flatteners[0].flatten(original)
    got = flatteners[1].flatten(distributed)

    want, got, read_out, miswired = _without_shared_readout(want, got, final)
    busy, busy_physical = ({q for op in ops for q in op.qubits} for ops in (want, got))
    logical = [
        q
        for q in range(original.num_qubits)
        if q in busy or initial[q] in busy_physical or initial[q] != final[q]
    ]
    notes = []
    if read_out:
        notes.append(f"{counted(len(read_out), 'final measurement')}: same qubit, same clbit")
    if binding.values:
        notes.append(f"{counted(len(binding.values), 'parameter')}, each bound to a random value")
    if opaque := sorted(flatteners[0].opaque_gates | flatteners[1].opaque_gates):
        notes.append(f"a random unitary stood for {listing('opaque gate', opaque)}")
    return PreparedCircuits(
        FlatCircuit(want, original.num_clbits, logical, logical),
        FlatCircuit(
            got, distributed.num_clbits, [initial[q] for q in logical], [final[q] for q in logical]
        ),
        logical,
        [position for position, q in enumerate(logical) if q in read_out],
        miswired,
        _input_variables(original, distributed),
        [variable.name for variable in original.iter_captured_vars()],
        notes,
        not (binding.values or opaque),
        budget.spent,
        zero_start,
    )


def _without_shared_readout(
    want: list[FlatOp], got: list[FlatOp], final: Sequence[int]
) -> tuple[list[FlatOp], list[FlatOp], set[int], dict[int, str]]:
    """Take off the final measurements that both share, so that the states before them are compared.

    Returns what is left of both, the logical qubits so measured, and `PreparedCircuits.miswired`.
    """
    wanted, found = _final_measurements(want), _final_measurements(got)
    shared: set[int] = set()
    measured, miswired = set(), {}
    for clbit in sorted(wanted.keys() & found.keys()):
        (logical,), (qubit,) = wanted[clbit].qubits, found[clbit].qubits
        if qubit == final[logical]:
            shared.update((id(wanted[clbit]), id(found[clbit])))
            measured.add(logical)
        else:
            # This alone is no fault, since the other qubit may hold a copy.
            miswired[clbit] = (
                f"Clbit {clbit} is measured from qubit {qubit}, but it should hold logical "
                f"qubit {logical}, which ends on qubit {final[logical]}."
            )
    want = [op for op in want if id(op) not in shared]
    got = [op for op in got if id(op) not in shared]
    return want, got, measured, miswired


def _final_measurements(ops: Sequence[FlatOp]) -> dict[int, Measure]:
    """By clbit, the measurements after which nothing touches their qubit or their clbit."""
    qubits: set[int] = set()
    clbits: set[int] = set()
    found = {}
    for op in reversed(ops):
        if isinstance(op, Measure) and op.qubits[0] not in qubits and op.clbit not in clbits:
            found[op.clbit] = op
        qubits.update(op.qubits)
        if not isinstance(op, Unitary):
            clbits.update(inner.clbit for inner in walk_ops([op]) if isinstance(inner, Measure))
            clbits.update(*(code.clbits for _, code in classical_code([op])))
    return found


def _input_variables(*circuits: QuantumCircuit) -> list[tuple[str, int]]:
    widths: dict[str, int] = {}
    for circuit in circuits:
        for variable in (*circuit.iter_input_vars(), *circuit.iter_captured_vars()):
            if variable.type.kind not in (types.Bool, types.Uint):
                raise Undecided(f"The input {variable.name!r} is neither a Bool nor a Uint.")
            width = getattr(variable.type, "width", 1)
            if widths.setdefault(variable.name, width) != width:
                raise Different(
                    f"The input {variable.name!r} has {counted(width, 'bit')} in the distributed "
                    f"circuit, but {widths[variable.name]} in the original."
                )
    return sorted(widths.items())
