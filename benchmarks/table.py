"""The Markdown tables that the benchmarks print."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from benchmarks.circuits import machine


class Table:
    """A table that is printed as it grows. Columns from `right_from` on are aligned right."""

    def __init__(self, *columns: str, right_from: int | None = None) -> None:
        self.rows: list[Sequence] = []
        self._lines: list[str] = []
        left = len(columns[:right_from])
        self._write_row(columns)
        self._write_row(["---"] * left + ["---:"] * (len(columns) - left))

    def add(self, *cells: object) -> None:
        self.rows.append(cells)
        self._write_row([f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells])

    def note(self, text: str) -> None:
        self._lines.append(text)
        print(text, flush=True)

    def save(self, folder: Path, name: str, figure=None) -> None:
        """Write the table, and a Matplotlib figure beside it."""
        self.note(f"\n{machine()}\n")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / f"{name}.md").write_text("\n".join(self._lines), encoding="utf-8")
        if figure is not None:
            figure.savefig(folder / f"{name}.png", dpi=120)

    def _write_row(self, texts: Sequence[str]) -> None:
        self.note(f"| {' | '.join(texts)} |")
