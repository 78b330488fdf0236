"""The stabilizer method: an exact comparison of Clifford circuits, on all inputs and branches."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveExpectationValue, SaveStabilizer

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.cliffords import NotClifford
from qiskit_dqc._verify.deferred import IS_ALONE, IS_ZERO, Deferred
from qiskit_dqc._verify.paulis import Group
from qiskit_dqc._verify.problem import Problem, Side
from qiskit_dqc._verify.regauge import regauged
from qiskit_dqc._verify.report import Different, OutOfReach, listing
from qiskit_dqc._verify.steps import Measure, place_title

_BYTES_PER_TABLEAU_ENTRY = 8
_TRIES_WITH_REUSE = 4
_TABLEAU = "tableau"
_SPARE = "spare"

_GATES = get_standard_gate_name_mapping()
# On a stabilizer state, X + Y + Z has the value 1 or -1 for an unentangled qubit, and else 0.
_PURITY = SparsePauliOp(["X", "Y", "Z"])
_PROBES = {
    IS_ALONE: SaveExpectationValue(_PURITY),
    _SPARE: SaveExpectationValue(_PURITY),
    IS_ZERO: SaveExpectationValue(SparsePauliOp("Z")),
}


class _RawSimulator(AerSimulator):
    """Leaves a tableau as labels. Qiskit takes minutes to validate one of 2,000 qubits."""

    @staticmethod
    def _format_results(output: dict[str, Any]) -> dict[str, Any]:
        return output


class _Final(NamedTuple):
    """The stabilizers over reference qubits, then logical qubits, then the user's clbits."""

    group: Group
    entangled_spares: list[int]
    uncorrected: list[Measure]


def compare_cliffords(problem: Problem, budget: Budget) -> list[str]:
    """Say what was proved, or raise `Different`, or `OutOfReach` for other circuits."""
    user_clbits = problem.original.num_clbits
    built = [
        _deferred(side, user_clbits, budget) for side in (problem.original, problem.distributed)
    ]
    clbits = sorted({clbit for _, circuit in built for clbit in circuit.records})
    want, got = (_simulate(*pair, clbits, user_clbits, budget) for pair in built)

    size = len(problem.logical)
    lines = ["stabilizer: the same map exactly, on all inputs and in all measurement branches"]
    wrong = _differing(want.group, got.group)
    if wrong and problem.measured and len(want.group.rows) <= len(got.group.rows):
        measured = [size + position for position in problem.measured]
        if not _differing(want.group.measured(measured), got.group.measured(measured)):
            wrong = []
            lines.append("the states differ in phases that the final measurements erase")
    if wrong or got.entangled_spares:
        raise _difference(problem, wrong, clbits, got)
    return lines


def _deferred(side: Side, user_clbits: int, budget: Budget) -> tuple[Side, Deferred]:
    try:
        return side, Deferred(side, user_clbits, (), budget)
    except NotClifford:
        side = replace(side, steps=regauged(side.steps))
        return side, Deferred(side, user_clbits, (), budget)


def _simulate(
    side: Side, circuit: Deferred, clbits: Sequence[int], user_clbits: int, budget: Budget
) -> _Final:
    keep: set[int] = set()
    for attempt in range(1, _TRIES_WITH_REUSE + 2):
        records = [
            circuit.records[c] if c in circuit.records else circuit.width + i
            for i, c in enumerate(clbits)
        ]
        width = max([1, circuit.width, *(wire + 1 for wire in records)])
        data = _run(circuit, width, budget)
        _check_pairs(circuit, data[IS_ZERO])
        alone = data[IS_ALONE]
        entangled = {m for m, value in zip(circuit.retired, alone, strict=True) if abs(value) < 0.5}
        if not entangled & circuit.reused:
            break
        keep |= entangled
        circuit = Deferred(side, user_clbits, keep if attempt < _TRIES_WITH_REUSE else None, budget)
    compared = [*circuit.references, *circuit.outputs, *records]
    order = compared + sorted(set(range(width)) - set(compared))
    group = Group.from_labels(data[_TABLEAU], order, budget).restricted(len(compared))
    spares = zip(circuit.spare, data[_SPARE], strict=True)
    return _Final(
        group.measured(range(len(compared) - len(records), len(compared))),
        sorted(qubit for qubit, value in spares if abs(value) < 0.5),
        [circuit.measurements[number] for number in sorted(entangled)],
    )


def _run(deferred: Deferred, width: int, budget: Budget) -> dict[str, Any]:
    """The final stabilizers, and for each kind of probe its values in order."""
    budget.check_memory(_BYTES_PER_TABLEAU_ENTRY * width**2, f"A tableau of {width} qubits")
    circuit = QuantumCircuit(width)
    qubits = circuit.qubits

    labels: dict[str, list[str]] = {name: [] for name in _PROBES}

    def append(name: str, wires: Sequence[int]) -> None:
        if name in _PROBES:
            operation = _PROBES[name].copy()
            operation.label = f"{name}{len(labels[name])}"
            labels[name].append(operation.label)
        else:
            operation = _GATES[name]
        circuit._append(CircuitInstruction(operation, [qubits[wire] for wire in wires]))

    for gate in deferred.gates:
        append(*gate)
    circuit._append(SaveStabilizer(width, _TABLEAU), qubits, [])
    # Within one branch, a spare qubit that only mirrors a record is unentangled.
    for record in deferred.all_records if deferred.spare else ():
        append("reset", [record])
    for wire in deferred.spare.values():
        append(_SPARE, [wire])
    budget.check_time()
    # Aer would truncate the last resets away, since no later instruction shares their qubits.
    simulator = _RawSimulator(method="stabilizer", enable_truncation=False)
    output = simulator.run(circuit, shots=1, seed_simulator=0).result()
    if not output["success"]:
        raise OutOfReach(f"Aer's stabilizer method failed: {output['status'].strip()}")
    data = output["results"][0]["data"]
    values = {name: [data[label] for label in labels[name]] for name in _PROBES}
    return {_TABLEAU: data[_TABLEAU]["stabilizer"], **values}


def _check_pairs(circuit: Deferred, values: Sequence[float]) -> None:
    for (step, qubit), value in zip(circuit.zero_checks, values, strict=True):
        if value < 0.5:
            raise Different(f"The epr at {place_title(step.place)} finds qubit {qubit} not in |0>.")


def _differing(want: Group, got: Group) -> list[int]:
    """The qubits of the groups that lead a stabilizer which only one of them has."""
    a, b = want.canonical(), got.canonical()
    return sorted({bit // 2 for bit in a.keys() | b.keys() if a.get(bit) != b.get(bit)})


def _difference(problem: Problem, wrong: list[int], clbits: list[int], got: _Final) -> Different:
    size = len(problem.logical)
    qubits = sorted({problem.logical[column % size] for column in wrong if column < 2 * size})
    bits = [clbits[column - 2 * size] for column in wrong if column >= 2 * size]
    faults = []
    if qubits:
        faults.append(f"The final state differs on {listing('logical qubit', qubits)}.")
    if bits:
        faults.append(f"The outcomes differ on {listing('clbit', bits)}.")
    if got.entangled_spares:
        faults.append(f"Entanglement is left on {listing('spare qubit', got.entangled_spares)}.")
    faults += list(problem.miswired.values())[:1]
    faults += [f"The result depends on {step.title()}." for step in got.uncorrected[:1]]
    return Different(" ".join(faults), qubits, {*bits, *problem.miswired})
