"""Layouts from which the search for one QPU's layout sets out."""

from __future__ import annotations

import random
from collections.abc import Iterator

import rustworkx as rx
from qiskit.circuit import QuantumRegister
from qiskit.circuit.library import CXGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import SabreLayout

from qiskit_dqc._emit.routing.chip import Chip
from qiskit_dqc._emit.routing.graph import Graph
from qiskit_dqc._emit.routing.kernel.arrays import GATE
from qiskit_dqc._support.forking import LONGEST_SERIAL_SORT

_VF2_CALLS = 30_000
_SABRE_GATES = 500
_SABRE_TRIALS = 4
_SABRE_QUBITS = 256
"""On a larger chip, SABRE takes seconds over gates that reach few of the qubits."""

_Gates = list[tuple[int, int]]


def starts(graph: Graph, chip: Chip, given: list[int], rng: random.Random) -> Iterator[list[int]]:
    """Data qubits for the graph's first wires: the most promising layouts, then random ones."""
    index = {wire: position for position, wire in enumerate(graph.first_wires.values())}
    gates = [
        (index[node.first], index[node.second])
        for node in graph.nodes
        if node.kind == GATE and node.first in index and node.second in index
    ]
    if gates:
        if (perfect := _without_swaps(gates, len(index), chip)) is not None:
            yield perfect
        if chip.size <= _SABRE_QUBITS:
            yield _by_sabre(gates[:_SABRE_GATES], len(index), chip, rng.getrandbits(31))
    yield given
    while True:
        yield _cluster(len(index), chip, rng)


def _without_swaps(gates: _Gates, count: int, chip: Chip) -> list[int] | None:
    wanted: rx.PyGraph = rx.PyGraph(multigraph=False)
    wanted.add_nodes_from(range(count))
    wanted.add_edges_from_no_data(gates)
    data = chip.graph.copy()
    data.remove_nodes_from(range(chip.data, chip.size))
    unsorted = chip.size > LONGEST_SERIAL_SORT
    found = rx.vf2_mapping(
        data, wanted, subgraph=True, induced=False, id_order=unsorted, call_limit=_VF2_CALLS
    )
    mapping = next(found, None)
    return None if mapping is None else sorted(mapping.keys(), key=mapping.__getitem__)


def _by_sabre(gates: _Gates, count: int, chip: Chip, seed: int) -> list[int]:
    dag, qubits, gate = DAGCircuit(), QuantumRegister(count), CXGate()
    dag.add_qreg(qubits)
    for a, b in gates:
        dag.apply_operation_back(gate, (qubits[a], qubits[b]), check=False)
    coupling = CouplingMap(chip.edges)
    coupling.make_symmetric()
    # Left to itself, SABRE makes as many trials as there are cores.
    sabre = SabreLayout(
        coupling, seed=seed, swap_trials=1, layout_trials=_SABRE_TRIALS, skip_routing=True
    )
    sabre.run(dag)
    return chip.nearest_data([sabre.property_set["layout"][qubit] for qubit in qubits])


def _cluster(count: int, chip: Chip, rng: random.Random) -> list[int]:
    distances = chip.arrays.distance[rng.randrange(chip.size)]
    places = sorted(range(chip.data), key=distances.__getitem__)[:count]
    rng.shuffle(places)
    return places
