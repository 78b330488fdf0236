"""Run a circuit on two SimulaQron nodes, and check that every shot gives 11.

docs/how-to/netqasm.md says what to install. The script moves itself into a network namespace.
"""

import math
import multiprocessing
import os
import sys
from collections import Counter

from isolation import isolate
from qiskit import QuantumCircuit

from qiskit_dqc import Network, distribute
from qiskit_dqc.netqasm import check_program, run_program

NODES = ["Alice", "Bob"]  # The nodes of QPUs 0 and 1.
SHOTS = 10


def make_programs():
    """Make a Bell state across the nodes, turn it into another, and measure which one it is.

    Each CX takes a pair and two corrections. Without any one of them, shots go wrong at random.
    """
    circuit = QuantumCircuit(2, 2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.barrier()  # The barriers keep the compiler from merging the two CX gates.
    circuit.ry(1, 0)  # Only the difference of the two angles counts, and both are rounded.
    circuit.ry(1 - math.pi, 1)
    circuit.barrier()
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    network = Network.all_to_all(2, data_qubits=1, comm_qubits=1)
    result = distribute(circuit, network, method="static")
    print(f"EPR pairs in each shot: {result.epr_pairs}", flush=True)
    programs = result.programs()
    for program in programs:
        check_program(program)
    return programs


def host(program):
    """The host program of one node. It returns the node's clbits for each shot."""
    # Importing SimulaQron writes its settings, so that waits until the script is isolated.
    from netqasm.sdk import EPRSocket
    from netqasm.sdk.external import NetQASMConnection, Socket

    qpu = program.metadata["dqc_qpu"]
    peer = 1 - qpu
    socket = Socket(NODES[qpu], NODES[peer])
    epr_socket = EPRSocket(NODES[peer])
    with NetQASMConnection(
        NODES[qpu], max_qubits=program.num_qubits, epr_sockets=[epr_socket]
    ) as connection:
        return [
            run_program(program, connection, epr_sockets={peer: epr_socket}, sockets={peer: socket})
            for _ in range(SHOTS)
        ]


def simulate(programs):
    """The counts, with clbit 0 on the right as in Qiskit. Call this only after `isolate`."""
    from simulaqron.network import Network as Simulator
    from simulaqron.settings import network_config, simulaqron_settings

    os.environ["NETQASM_SIMULATOR"] = "simulaqron"
    # In tenths of a second. By default a node gives up on a pair after about ten seconds.
    simulaqron_settings.recv_timeout = 3000
    network_config.remove_all_networks()
    for name in NODES:
        # With the name "localhost", the start often stalls for a multiple of 30 seconds.
        network_config.add_node(name, "default", *["127.0.0.1"] * 3)
    network_config.write_to_file("network.json")
    simulator = Simulator(NODES, "network.json")
    simulator.start()
    try:
        # NetQASM's simulate_application would hang on a host's error, where this raises it.
        with multiprocessing.get_context("fork").Pool(len(NODES)) as pool:
            first, second = pool.imap_unordered(host, programs)
    finally:
        simulator.stop()
    shots = (some | others for some, others in zip(first, second, strict=True))
    return Counter(f"{bits[1]}{bits[0]}" for bits in shots)


if __name__ == "__main__":
    isolate()
    counts = simulate(make_programs())
    print(f"Counts: {dict(counts)}")
    if counts != {"11": SHOTS}:
        sys.exit("Every shot should have given 11.")
