"""What the paper's experiments share: arguments, the paper's accounting and plots.

The paper is Kaur et al., "Optimized Quantum Circuit Partitioning Across Multiple Quantum
Processors".
"""

from __future__ import annotations

import argparse
from pathlib import Path

from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qiskit_dqc import (
    DistributionResult,
    Network,
    StaticPartitionPass,
    WindowPartitionPass,
    distribute,
)

OUT = Path(__file__).parent / "out"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("qasmbench", nargs="?", type=Path, help="a folder with QASMBench's files")
    parser.add_argument("--out", type=Path, default=OUT, help="the folder for tables and plots")
    return parser


def static(
    circuit: QuantumCircuit, network: Network, partitioner: str = "kl"
) -> DistributionResult:
    method = StaticPartitionPass(network, partitioner=partitioner, reuse_pairs=False)
    return distribute(circuit, network, method=method)


def wbcp(
    circuit: QuantumCircuit, network: Network, window: int | None = None, partitioner: str = "kl"
) -> DistributionResult:
    method = WindowPartitionPass(network, window=window, partitioner=partitioner, reuse_pairs=False)
    return distribute(circuit, network, method=method)


def new_figure(panels: int = 1) -> tuple[Figure, list]:
    figure = Figure(figsize=(2 + 5 * panels, 4.5), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])
