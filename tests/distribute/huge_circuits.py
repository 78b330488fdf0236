"""Small circuits that stand for far more gates than the limit admits, and the calls to try."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, Gate, PowerModifier, library
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import LieTrotter, MatrixExponential, QDrift, SuzukiTrotter
from qiskit.transpiler import PassManager

import qiskit_dqc as dqc
from qiskit_dqc._circuits.qiskit_internals import append_unchecked


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    # `append` would copy every nested definition.
    append_unchecked(circuit, operation, circuit.qubits, [])
    return circuit


def evolution(formula, time=0.1, label="XXYZ"):
    terms = SparsePauliOp([label, "Z" * len(label)])
    return library.PauliEvolutionGate(terms, time, synthesis=formula)


def defined_by(*operations):
    gate = Gate("outer", 4, [])
    gate.definition = QuantumCircuit(4)
    for operation in operations:
        on = gate.definition.qubits[: operation.num_qubits]
        append_unchecked(gate.definition, operation, on, [])
    return gate


def nested():
    gate = defined_by(library.C3SXGate(), library.HGate())
    for _ in range(40):
        gate = defined_by(gate, gate)
    return gate


def in_loop(operation):
    circuit = QuantumCircuit(4)
    circuit.for_loop(range(2), None, holding(operation), range(4), [])
    return circuit


def power(gate, exponent):
    return AnnotatedOperation(gate, PowerModifier(exponent))


class OwnComparator(library.IntegerComparatorGate):
    """A subclass keeps the definition that it inherits."""


def circuits():
    trotter, small = evolution(LieTrotter(reps=10**8)), defined_by(library.C3SXGate())
    return {
        "trotter": holding(trotter),
        "trotter in a gate": holding(defined_by(trotter)),
        "trotter in a loop": in_loop(trotter),
        "trotter under a control": holding(Gate.control(trotter, annotated=True)),
        "short trotter under controls": holding(
            Gate.control(evolution(LieTrotter(reps=10**5)), 10, annotated=True)
        ),
        "reciprocal": holding(library.ExactReciprocalGate(30, 0.5)),
        "high order": holding(evolution(SuzukiTrotter(order=40))),
        "qdrift": holding(evolution(QDrift(), time=1e5)),
        "exponential": holding(evolution(MatrixExponential(), label="X" * 20)),
        "power": holding(power(small, 10**9)),
        "negative power": holding(power(small, -(10**30))),
        "power of a power": holding(power(defined_by(power(small, 10**5)), 10**5)),
        "root": holding(power(library.QFTGate(20), 0.5)),
        "nested": holding(nested()),
        "comparator": holding(OwnComparator(39, 2**38 + 1)),
    }


def calls(circuit):
    size = circuit.num_qubits
    network = dqc.Network.all_to_all(2, data_qubits=(size + 1) // 2)
    one = dqc.Network([dqc.QPU(size, 0, basis_gates=["rz", "sx", "cx"])])
    backend, layout = dqc.DistributedBackend(one), np.arange(size)

    def verify():
        empty = QuantumCircuit(size)
        report = dqc.verify(circuit, empty, one, initial_layout=layout, final_layout=layout)
        assert report.verdict == "undecided"
        raise dqc.DistributionError(report.reason)

    return {
        "distribute": lambda: dqc.distribute(circuit, network),
        "transpile": lambda: dqc.transpile(circuit, plugin="dqc", network=network),
        "transpile on one QPU": lambda: dqc.transpile(circuit, plugin="dqc", network=one),
        "programs on one QPU": lambda: dqc.distribute(circuit, one).programs(),
        "run": lambda: backend.run(circuit),
        "verify": verify,
        "pass": lambda: PassManager(dqc.BeamPartitionPass(network)).run(circuit),
    }
