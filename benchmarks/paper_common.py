"""What the paper's experiments share: arguments, the paper's accounting, tables and plots.

The paper is Kaur et al., "Optimized Quantum Circuit Partitioning Across Multiple Quantum
Processors".
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from benchmarks.circuits import machine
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


class Table:
    """A Markdown table that is printed as it grows."""

    def __init__(self, *columns: str) -> None:
        self.rows: list[Sequence] = []
        self._lines: list[str] = []
        self.note(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")

    def add(self, *cells: object) -> None:
        self.rows.append(cells)
        texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
        self.note(f"| {' | '.join(texts)} |")

    def note(self, text: str) -> None:
        self._lines.append(text)
        print(text, flush=True)

    def save(self, folder: Path, name: str, figure: Figure | None = None) -> None:
        self.note(f"\n{machine()}\n")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.md").write_text("\n".join(self._lines), encoding="utf-8")
        if figure is not None:
            figure.savefig(folder / f"{name}.png", dpi=120)


def new_figure(panels: int = 1) -> tuple[Figure, list]:
    figure = Figure(figsize=(2 + 5 * panels, 4.5), layout="constrained")
    return figure, list(figure.subplots(1, panels, squeeze=False)[0])
