"""Draw docs/timeline.png, the picture in the README. Run it from anywhere."""

from pathlib import Path

from qiskit.synthesis import synth_qft_full

from qiskit_dqc import Network, distribute

result = distribute(synth_qft_full(12, do_swaps=False), Network.all_to_all(3, data_qubits=5))
result.draw().savefig(Path(__file__).with_suffix(".png"), dpi=110)
