"""The folder of a split circuit: a file for each QPU's program, and a manifest of them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import has_zero_start
from qiskit_dqc._files.formats import CannotHold, Format
from qiskit_dqc._files.write import checked_content
from qiskit_dqc._files.writers.qasm3 import ProgramWriter
from qiskit_dqc._network import Network
from qiskit_dqc._network.file import network_to_json
from qiskit_dqc._support.disk import check_writable, make_folder, write_atomically
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.json import json_bytes

VERSION = 2
"""Version 2 adds `zero_start`, and is written only with it."""
MANIFEST = "manifest.json"


def file_names(network: Network) -> list[str]:
    """The programs, and then the manifest. A QPU's own name might not suit a file."""
    return [*(f"qpu{qpu}.qasm" for qpu in range(len(network.qpus))), MANIFEST]


def encode_programs(
    circuit: QuantumCircuit, programs: Sequence[QuantumCircuit], network: Network
) -> dict[str, bytes]:
    """The content of each file of the folder, in the order of `file_names`."""
    files, entries = {}, []
    try:
        # No reader takes a program, but the whole circuit has the same gates and conditions.
        checked_content(circuit, network, Format.QASM3)
        for name, program in zip(file_names(network), programs, strict=False):
            writer = ProgramWriter(program)
            files[name] = writer.text().encode()
            entries.append(_entry(name, program, writer))
    except CannotHold as error:
        raise DistributionError(
            f"The programs are written in OpenQASM 3, which cannot hold {error}: "
            "use result.programs() from Python."
        ) from None
    head = {"version": VERSION, "zero_start": True} if has_zero_start(circuit) else {"version": 1}
    manifest = {**head, "network": network_to_json(network), "programs": entries}
    return files | {MANIFEST: json_bytes(manifest)}


def save_programs(contents: dict[str, bytes], folder: Path) -> None:
    """Write what `encode_programs` gave, and nothing if any of the files cannot be written."""
    make_folder(folder)
    for name in contents:
        check_writable(folder / name)
    for name, content in contents.items():
        write_atomically(folder / name, content)


def _entry(name: str, program: QuantumCircuit, writer: ProgramWriter) -> dict[str, Any]:
    # Tuples keep each list on one line of the file.
    metadata, labels = program.metadata, writer.clbit_labels
    return {
        "qpu": metadata["dqc_qpu"],
        "file": name,
        "initial_layout": tuple(metadata["dqc_initial_layout"]),
        "final_layout": tuple(metadata["dqc_final_layout"]),
        "results": tuple((whole, labels[own]) for whole, own in metadata["dqc_results"]),
        "inputs": writer.input_names(),
    }
