"""The layouts that the routing search of one QPU starts from."""

from __future__ import annotations

import random
from collections.abc import Iterator

import rustworkx as rx
from qiskit.circuit import QuantumRegister
from qiskit.circuit.library import CXGate
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import CouplingMap
from qiskit.transpiler.passes import SabreLayout

from qiskit_dqc._emit.routing.coupling import CouplingGraph
from qiskit_dqc._emit.routing.dag import WireDag
from qiskit_dqc._emit.routing.kernel import tuning
from qiskit_dqc._emit.routing.kernel.arrays import GATE
from qiskit_dqc._support.forking import LONGEST_SERIAL_SORT

_Gates = list[tuple[int, int]]


def initial_layouts(
    dag: WireDag, coupling: CouplingGraph, given: list[int], rng: random.Random
) -> Iterator[list[int]]:
    """Data qubits for the DAG's first wires: the most promising layouts, then random ones."""
    index = {wire: position for position, wire in enumerate(dag.first_wires.values())}
    gates = [
        (index[node.first], index[node.second])
        for node in dag.nodes
        if node.kind == GATE and node.first in index and node.second in index
    ]
    if gates:
        if (perfect := _by_vf2(gates, len(index), coupling)) is not None:
            yield perfect
        if coupling.size <= tuning.SABRE_MAX_QUBITS:
            yield _by_sabre(gates[: tuning.SABRE_GATES], len(index), coupling, rng.getrandbits(31))
    yield given
    yield from random_layouts(len(index), coupling, rng)


def _by_vf2(gates: _Gates, count: int, coupling: CouplingGraph) -> list[int] | None:
    wanted: rx.PyGraph = rx.PyGraph(multigraph=False)
    wanted.add_nodes_from(range(count))
    wanted.add_edges_from_no_data(gates)
    data = coupling.graph.copy()
    data.remove_nodes_from(range(coupling.data, coupling.size))
    unsorted, limit = coupling.size > LONGEST_SERIAL_SORT, tuning.VF2_CALL_LIMIT
    found = rx.vf2_mapping(
        data, wanted, subgraph=True, induced=False, id_order=unsorted, call_limit=limit
    )
    mapping = next(found, None)
    return None if mapping is None else sorted(mapping.keys(), key=mapping.__getitem__)


def _by_sabre(gates: _Gates, count: int, coupling: CouplingGraph, seed: int) -> list[int]:
    dag, qubits, gate = DAGCircuit(), QuantumRegister(count), CXGate()
    dag.add_qreg(qubits)
    for a, b in gates:
        dag.apply_operation_back(gate, (qubits[a], qubits[b]), check=False)
    both_ways = CouplingMap(coupling.edges)
    both_ways.make_symmetric()
    sabre = SabreLayout(
        both_ways, seed=seed, swap_trials=1, layout_trials=tuning.SABRE_TRIALS, skip_routing=True
    )
    sabre.run(dag)
    return coupling.nearest_data([sabre.property_set["layout"][qubit] for qubit in qubits])


def random_layouts(count: int, coupling: CouplingGraph, rng: random.Random) -> Iterator[list[int]]:
    """Clusters of data qubits around random places, without end."""
    while True:
        lengths = coupling.length[rng.randrange(coupling.size)]
        places = sorted(range(coupling.data), key=lengths.__getitem__)[:count]
        rng.shuffle(places)
        yield places
