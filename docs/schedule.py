"""Draw docs/schedule.png: a random circuit on three QPUs, of whose links one has two channels."""

from pathlib import Path

from qiskit.circuit.random import random_circuit

from qiskit_dqc import QPU, Link, Network, distribute

qpus = [QPU(4, 3, name=name) for name in ("left", "middle", "right")]
links = [
    Link("left", "middle", rate=1000, latency=2e-4),
    Link("middle", "right", rate=500, channels=2, latency=2e-4),
]
result = distribute(random_circuit(11, depth=9, max_operands=2, seed=1), Network(qpus, links))
result.draw("schedule").savefig(Path(__file__).resolve().with_suffix(".png"), dpi=110)
