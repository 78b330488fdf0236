"""The programs, run side by side in random orders, do what the whole circuit does."""

import os
import random

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.converters import circuit_to_dag, dag_to_circuit

from qiskit_dqc import QPU, DistributionError, Link, Network, distribute, verify
from qiskit_dqc._files.record import set_layouts
from qiskit_dqc._network import topology_of
from tests.simulation.plain_evaluator import Endless, Undefined, outcome_of
from tests.simulation.random_programs import random_program
from tests.support.checks import random_circuit
from tests.support.nodes import Deadlock, check_same_run, interleave, run_programs
from tests.verify.dynamic_circuits import random_dynamic_circuit

SEEDS = range(int(os.environ.get("DQC_TEST_EXAMPLES", "12")))
NETWORKS = [
    Network.all_to_all(2, 2, 1),
    Network.all_to_all(4, 1, 1),
    Network.line(3, 1, 2),
    Network([QPU(2, 1, coupling_map=[(0, 1), (1, 2)])] * 2, [Link(0, 1)]),
]


def result_for(circuit, seed):
    networks = [n for n in NETWORKS if sum(q.data_qubits for q in n.qpus) >= circuit.num_qubits]
    return distribute(circuit, networks[seed % len(networks)], optimization_level=0)


def joined(programs, result, rng):
    """One circuit in the order of a random run. A message carries a clbit in place of a value."""
    whole = QuantumCircuit(result.network.num_qubits)

    def symbolic_trace(program, offset):
        cells = {clbit: [None] for clbit in program.clbits}
        for item in program.data:
            qubits = [offset + program.find_bit(qubit).index for qubit in item.qubits]
            yield item.operation, qubits, [cells[clbit] for clbit in item.clbits]

    def append(operation, qubits, cells):
        if operation.name == "measure":
            whole.add_register(ClassicalRegister(1, f"dqc_bit{whole.num_clbits}"))
            cells[0][0] = whole.clbits[-1]
            whole.measure(qubits[0], cells[0][0])
        elif operation.name == "if_else":
            with whole.if_test((cells[0][0], 1)):
                whole.append(operation.blocks[0].data[0].operation, qubits)
        else:
            whole.append(operation, qubits)

    traces = map(symbolic_trace, programs, topology_of(result.network).offsets)
    interleave(list(traces), rng, append)
    set_layouts(whole, result.initial_layout, result.final_layout)
    return whole


@pytest.mark.parametrize("seed", SEEDS)
def test_the_programs_joined_again_are_the_original_circuit(seed):
    circuit, rng = random_circuit(3 + seed % 2, 8, seed), np.random.default_rng(seed)
    result = result_for(circuit, seed // 2)
    whole = joined(result.programs(), result, rng)
    assert whole.count_ops().get("epr", 0) == result.epr_pairs
    report = verify(circuit, whole, result.network)
    assert report.verdict == "equivalent", str(report)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "make", [random_dynamic_circuit, lambda seed: random_circuit(4, 9, seed, dynamic=True)]
)
def test_dynamic_programs_follow_the_whole_circuit(make, seed):
    result, rng = result_for(make(seed), seed), np.random.default_rng(seed)
    programs = result.programs()
    for _ in range(3):
        check_same_run(result, *run_programs(programs, result.network, rng))


def test_stores_variables_and_jumps_give_the_outcome_of_the_original():
    compared = 0
    for seed in SEEDS:
        circuit = random_program(random.Random(seed))
        try:
            wanted, result = outcome_of(circuit), result_for(circuit, seed)
        except (Undefined, Endless, DistributionError):
            continue
        _, values = run_programs(result.programs(), result.network, np.random.default_rng(seed))
        assert sum(value << place for place, value in enumerate(values)) == wanted, seed
        compared += 1
    assert compared >= len(SEEDS) / 2


@pytest.mark.parametrize("seed", range(4))
def test_qiskit_may_reorder_a_program(seed):
    result, rng = result_for(random_dynamic_circuit(seed), seed), np.random.default_rng(seed)
    programs = [dag_to_circuit(circuit_to_dag(program)) for program in result.programs()]
    check_same_run(result, *run_programs(programs, result.network, rng))


@pytest.mark.parametrize("name", ["send", "receive", "epr_half"])
def test_the_run_notices_a_missing_message(name):
    result = result_for(random_circuit(4, 8, 0), 0)
    programs = result.programs()
    kept = programs[0].copy_empty_like()
    last = max(place for place, item in enumerate(programs[0].data) if item.name == name)
    for place, item in enumerate(programs[0].data):
        if place != last:
            kept.append(item)
    with pytest.raises(AssertionError if name == "receive" else Deadlock):
        run_programs([kept, *programs[1:]], result.network, np.random.default_rng(0))
