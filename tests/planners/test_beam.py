from collections import deque
from itertools import pairwise, product

import numba
import numpy as np
import pytest
from qiskit import QuantumCircuit

from benchmarks.circuits import FAMILIES, benchmark_network, qaoa
from qiskit_dqc import QPU, Link, Network, distribute
from qiskit_dqc._network.costs import cost_model_of
from qiskit_dqc._planners.beam import trial
from qiskit_dqc._planners.beam.kernel import arrays
from qiskit_dqc._planners.beam.proposals import Orders
from qiskit_dqc._planners.beam.timeline import (
    FlatProgram,
    LookaheadParameters,
    lookahead_of,
    timeline_of,
)
from qiskit_dqc._program.lower import lower
from qiskit_dqc._program.model import LoweringLimits
from tests.support.checks import checked, random_circuit
from tests.support.sparse import mixed_circuit


def fewest_pairs(program, network):
    """Every start, order, site, copy and drop that the replay admits, cheapest first."""
    qpus, operations = range(len(network.qpus)), program.operations

    def on_data(holders):
        homes = [qpu for held in holders for qpu in held]
        fits = all(homes.count(qpu) <= network.qpus[qpu].data_qubits for qpu in qpus)
        return fits and len(homes) == len(holders)

    def changed(holders, qubit, held):
        return (*holders[:qubit], held, *holders[qubit + 1 :])

    def successors(left, holders):
        waiting = {stage for index in left for stage in operations[index].stages}
        for index in left:
            operation, rest = operations[index], left - {index}
            held = [holders[qubit] for qubit in operation.qubits]
            if waiting & {program.previous_stages[stage] for stage in operation.stages}:
                continue
            alive = {segment for other in rest for segment in operations[other].segments}
            operands = list(
                zip(operation.qubits, operation.segments, operation.diagonal, strict=True)
            )
            if frozenset.intersection(*held) and all(
                d or len(holders[q]) == 1 for q, _, d in operands
            ):
                ending = [qubit for qubit, segment, _ in operands if segment not in alive]
                for survivors in product(*(holders[qubit] for qubit in ending)):
                    after = holders
                    for qubit, qpu in zip(ending, survivors, strict=True):
                        after = changed(after, qubit, frozenset([qpu]))
                    yield 0, rest, after
        free = [sum(p in held for held in holders) < network.qpus[p].num_qubits for p in qpus]
        for (qubit, held), qpu in product(enumerate(holders), qpus):
            if qpu in held and len(held) > 1:
                yield 0, left, changed(holders, qubit, held - {qpu})
            elif qpu not in held and free[qpu] and any(free[source] for source in held):
                yield 1, left, changed(holders, qubit, held | {qpu})

    starts = product([frozenset([qpu]) for qpu in qpus], repeat=program.num_qubits)
    queue = deque((0, frozenset(range(len(operations))), s) for s in starts if on_data(s))
    seen = set()
    while True:
        cost, left, holders = queue.popleft()
        if not left and on_data(holders):
            return cost
        if (left, holders) not in seen:
            seen.add((left, holders))
            for price, *state in successors(left, holders):
                (queue.append if price else queue.appendleft)((cost + price, *state))


def test_tiny_circuits_come_within_one_pair_in_all_of_an_exhaustive_search():
    gaps = []
    for seed, (qpus, data, comm) in product(range(12), [(2, 2, 2), (2, 3, 1), (3, 2, 1)]):
        network, circuit = Network.all_to_all(qpus, data, comm), random_circuit(4, 9, seed)
        result = distribute(circuit, network)
        # The exhaustive search knows no copies of functions.
        names = {operation.name for operation in result._program.operations}
        if len(result._program.operations) < 12 and "fence" not in names:
            gaps.append(result.epr_pairs - fewest_pairs(result._program, network))
    assert len(gaps) > 20 and min(gaps) == 0 and sum(gaps) <= 1


@pytest.mark.parametrize(("horizon", "gap"), [(0, 2), (3, 100)])
@pytest.mark.parametrize("backward", [False, True])
def test_the_running_lookahead_and_cost_equal_a_recount(horizon, gap, backward, monkeypatch):
    circuit = mixed_circuit(8, 60, 1)
    circuit.reset([0, 3])
    circuit.compose(mixed_circuit(8, 60, 2), inplace=True)
    program, costs = lower(circuit, LoweringLimits(5)).program, cost_model_of(Network.line(3, 3))
    order = trial.OperationOrder(np.arange(len(program.operations)))
    timeline = timeline_of(FlatProgram(program), order.operations, backward=backward)
    kernel, recounts = trial.search, []

    def search_and_recount(tables, beam):
        row = kernel(tables._replace(operations=tables.operations[:50]), beam)
        homes, weights = beam.states[row, arrays.HOMES :], tables.uses["current_weight"]
        owners = np.cumsum(tables.uses["position"] == arrays.NEVER)
        live = (weights != 0) & (owners < program.num_qubits)
        prices = tables.price[homes[owners[live]], homes[tables.uses["partner"][live]]]
        recounts.append((beam.states[row, arrays.LOOKAHEAD], prices @ weights[live] // 2))
        return row

    tried = trial.BeamTrial(
        order, (0, 0, 0, 1, 1, 2, 2, 2), LookaheadParameters(horizon, gap, 0.5), 8
    )
    search = trial.BeamSearch(tried, timeline, lookahead_of(timeline, horizon, gap), costs)
    result = search.run()
    assert sum(search.steps(result)[:, 0] == arrays.COPY) == result.pairs > 0
    monkeypatch.setattr(trial, "search", search_and_recount)
    search.run()
    assert recounts[0][0] == recounts[0][1] > 0


@pytest.mark.parametrize(("family", "size"), [("random", 24), ("uccsd", 12)])
def test_the_result_does_not_depend_on_the_threads(family, size, monkeypatch):
    circuit, network = FAMILIES[family](size), benchmark_network(size, 3)
    results = []
    for threads in 1, 3:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(distribute(circuit, network, seed=5).circuit)
    assert results[0] == results[1]


@pytest.mark.parametrize("family", FAMILIES)
def test_more_effort_is_never_worse_nor_the_window_method_better(family):
    circuit, network = FAMILIES[family](10), benchmark_network(10, 3)
    if family == "uccsd":
        circuit.data = circuit.data[:600]
    counts = [
        distribute(circuit, network, optimization_level=level).epr_pairs for level in range(3)
    ]
    assert counts == sorted(counts, reverse=True)
    assert counts[2] <= distribute(circuit, network, method="window").epr_pairs


def test_an_order_for_given_homes_has_each_operation_once():
    circuit = QuantumCircuit(6)
    circuit.ccx(5, 0, 1)
    circuit.cz(2, 0)
    circuit.ccx(1, 5, 4)
    circuit.cz(1, 5)
    program = lower(circuit, LoweringLimits(6)).program
    orders = Orders(program, FlatProgram(program), range(4), 2)
    assert sorted(orders.for_homes((0, 0, 0, 1, 1, 1), one_way=False)) == [0, 1, 2, 3]


def test_shuffled_qaoa_is_reordered():
    result = distribute(qaoa(50, shuffled=True), benchmark_network(50, 2), optimization_level=1)
    assert result.epr_pairs <= 78
    assert checked(qaoa(8, probability=1, shuffled=True), benchmark_network(8, 2)).epr_pairs <= 9


def test_protocols_add_at_most_four_local_gates_a_pair():
    circuit = FAMILIES["volume"](12)
    result = distribute(circuit, benchmark_network(12, 3), optimization_level=1)
    counts = result.circuit.count_ops()
    assert counts["unitary"] == circuit.size() and "swap" not in counts
    assert counts["cx"] <= 4 * result.epr_pairs


def test_the_search_weighs_links():
    circuit = QuantumCircuit(3)
    circuit.cz([0, 1], [1, 2])
    links = [Link(0, 1, cost=9), Link(0, 2, cost=1), Link(1, 2, cost=1)]
    network = Network([QPU(1)] * 3, links)
    result = checked(circuit, network, initial_layout=[0, 3, 6])
    assert (0, 1) not in result.epr_per_link and result.cost == 2


def test_sixty_four_qpus():
    result = distribute(FAMILIES["adder"](256), benchmark_network(256, 64), optimization_level=0)
    assert 51 <= result.epr_pairs <= 200


def test_a_circuit_in_separable_parts_costs_nothing():
    circuit = QuantumCircuit(10)
    for part in [0, 2, 4, 6, 8, 9], [1, 3, 5], [7]:
        circuit.h(part)
        for a, b in pairwise(part):
            circuit.cx(a, b)
    assert checked(circuit, Network.all_to_all(2, 6, 1), optimization_level=0).epr_pairs == 0


def test_a_third_communication_qubit_costs_no_pair():
    circuit = FAMILIES["trotter"](16)
    two, three = (distribute(circuit, Network.all_to_all(2, 9, comm)) for comm in (2, 3))
    assert three.epr_pairs <= two.epr_pairs
