"""What every distributed circuit must satisfy, and random circuits to try it on."""

from collections import Counter

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import random_unitary

from qiskit_dqc import distribute
from qiskit_dqc._network import topology_of
from tests.support.coupling import leaves
from tests.support.verifying import check_equivalent


def checked(circuit, network, **options):
    """Distribute, and check the result's meaning, locality, count and layouts."""
    before = circuit.copy()
    result = distribute(circuit, network, **options)
    # Qiskit finds some gates unequal to their own copies.
    assert circuit == before or before != before.copy()
    tolerance, must_prove = options.get("max_error", 1e-6), not options.get("measure_early")
    check_equivalent(circuit, result.circuit, network, tolerance=tolerance, must_prove=must_prove)
    on_links = Counter(
        tuple(sorted(topology_of(network).owners[qubit] for qubit in on))
        for item, on in leaves(result.circuit)
        if item.name == "epr"
    )
    assert result.epr_per_link == on_links
    assert result.epr_pairs == on_links.total()
    if options.get("initial_layout") is not None:
        assert result.initial_layout == list(options["initial_layout"])
    if options.get("restore_layout"):
        assert result.final_layout == result.initial_layout
    return result


def ghz(size):
    circuit = QuantumCircuit(size)
    circuit.h(0)
    circuit.cx(range(size - 1), range(1, size))
    return circuit


def data_slots(network):
    return [
        slot for qpu in range(len(network.qpus)) for slot in topology_of(network).data_qubits(qpu)
    ]


def first_slots(network, homes):
    """An initial layout that puts qubit `q` on QPU `homes[q]`."""
    unused = [iter(topology_of(network).data_qubits(qpu)) for qpu in range(len(network.qpus))]
    return [next(unused[home]) for home in homes]


_FIXED = "h x y z s t sx cx cx cx cz cy ch swap iswap ecr dcx csx ccx ccz cswap rccx c3sx"
_ROTATIONS = "rz rx ry p u cp crx cry crz cu rzz rxx ryy rzx xx_plus_yy"
_STANDARD = library.get_standard_gate_name_mapping()


def random_gate(rng, most_qubits):
    while True:
        kind = rng.random()
        if kind < 0.5:
            gate = _STANDARD[rng.choice(_FIXED.split())]
        elif kind < 0.88:
            template = _STANDARD[rng.choice(_ROTATIONS.split())]
            angles = rng.uniform(-3, 3, len(template.params)) * rng.choice([1, 1, 1, 1e-10])
            gate = template.base_class(*angles)
        elif kind < 0.94:
            gate = library.UnitaryGate(random_unitary(2 ** rng.integers(1, 3), seed=rng))
        else:
            controls = int(rng.integers(1, 4))
            base = [library.XGate(), library.RYGate(0.4), library.PhaseGate(1.1)][rng.integers(3)]
            gate = base.control(
                controls, ctrl_state=int(rng.integers(2**controls)), annotated=False
            )
        if gate.num_qubits <= most_qubits:
            return gate


def random_circuit(size, length, seed, *, dynamic=False):
    """Gates of many kinds. If `dynamic`, also measurements, resets, barriers and control flow."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(size, 2 * dynamic)
    _add_random(circuit, length, rng, 2 if dynamic else -1)
    return circuit


def _add_random(circuit, length, rng, nesting):
    for _ in range(length):
        qubits, clbit = rng.permutation(circuit.num_qubits).tolist(), int(rng.integers(2))
        kind = rng.integers(4, 20) if nesting == 0 else rng.integers(20)
        if nesting < 0 or kind > 8:
            gate = random_gate(rng, circuit.num_qubits)
            circuit.append(gate, qubits[: gate.num_qubits])
        elif kind > 5:
            circuit.measure(qubits[0], clbit)
        elif kind == 5:
            circuit.measure(qubits[0], clbit)
            circuit.reset(qubits[0])
        elif kind == 4:
            circuit.barrier(qubits[:3])
        else:
            _add_flow(circuit, kind, clbit, rng, nesting - 1)


def _add_flow(circuit, kind, clbit, rng, nesting):
    def body():
        _add_random(circuit, int(rng.integers(1, 3)), rng, nesting)

    if kind < 2:
        with circuit.if_test((circuit.clbits[clbit], 1)) as otherwise:
            body()
        if kind:
            with otherwise:
                body()
    elif kind == 2:
        with circuit.for_loop(range(2)):
            body()
    else:
        with circuit.switch(circuit.cregs[0]) as case:
            with case(0, 3):
                body()
            with case(case.DEFAULT):
                body()
