"""Draw docs/timeline.png, the picture in the README: a random circuit on the example network."""

from pathlib import Path

from qiskit.circuit.random import random_circuit

from qiskit_dqc import Network, distribute

here = Path(__file__).resolve()
network = Network.load(here.parents[1] / "examples" / "network.json")
result = distribute(random_circuit(10, depth=9, max_operands=2, seed=1), network)
result.draw().savefig(here.with_suffix(".png"), dpi=110)
