"""A forked worker inherits the thread pools of Qiskit and rustworkx without their threads."""

import multiprocessing

import pytest

from tests.support.processes import run_python

pytestmark = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="This system does not fork."
)

SCRIPT = """
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import qiskit, rustworkx as rx
from qiskit.circuit.library import quantum_volume
from qiskit.transpiler import CouplingMap
from qiskit_dqc import QPU, Network, distribute, transpile

def grids(side):
    return Network([QPU(side**2 - 1, 1, coupling_map=CouplingMap.from_grid(side, side))] * 2)

circuits = [quantum_volume(8, 3, seed=seed) for seed in range(2)]
# The user's own calls start both pools.
qiskit.transpile(circuits[0], coupling_map=CouplingMap.from_line(8))
rx.distance_matrix(rx.generators.path_graph(400))

# Qiskit's SABRE, then the sizes from which rustworkx would swap tokens, find distances, sort
# nodes and find routes on its threads.
with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
    for network in grids(3), grids(8), grids(18), grids(45), Network.line(300, 4):
        options = {"optimization_level": 0, "restore_layout": True}
        serial = distribute(circuits[0], network, **options)
        print(serial == distribute(circuits[0], network, executor=pool, **options))

options = {"plugin": "dqc", "network": grids(8), "restore_layout": True}
print(transpile(circuits, num_processes=1, **options) == transpile(circuits, **options))
"""


def test_workers_give_the_serial_results_after_the_parent_has_used_threads():
    settings = {"QISKIT_PARALLEL": "TRUE", "QISKIT_NUM_PROCS": "2", "RAYON_NUM_THREADS": "2"}
    assert run_python(SCRIPT, **settings).split() == ["True"] * 6
