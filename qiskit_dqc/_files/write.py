"""A distributed circuit as the content of a file, checked by reading it back."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._files.formats import CannotHold, Format
from qiskit_dqc._files.qpy import qpy_bytes
from qiskit_dqc._files.read import parse
from qiskit_dqc._files.readback import first_difference
from qiskit_dqc._files.record import KEY, OutputRecord
from qiskit_dqc._files.writers.qasm2 import Qasm2Writer
from qiskit_dqc._files.writers.qasm3 import Qasm3Writer
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._support.errors import DistributionError


def encode_distributed(
    circuit: QuantumCircuit, network: Network, formats: Sequence[Format]
) -> tuple[bytes, Format]:
    """The circuit with its network and layouts, in the first of `formats` that can hold it."""
    record = OutputRecord.of(circuit, network)
    refusal = ""
    for kind in formats:
        try:
            return _checked_content(circuit, record, kind), kind
        except CannotHold as error:
            refusal = f"{kind.title} cannot hold {error}"
    for kind in (Format.QASM3, Format.QPY):
        if kind not in formats:
            with suppress(CannotHold):
                _checked_content(circuit, record, kind)
                raise DistributionError(f"{refusal}. {kind.title} can: use --format {kind.value}.")
    raise DistributionError(f"{refusal}, and no other format can: use distribute() from Python.")


def _checked_content(circuit: QuantumCircuit, record: OutputRecord, kind: Format) -> bytes:
    content = _content(circuit, record, kind)
    try:
        read = parse(content, "the output", Path(), distributed=True)
    except DistributionError as error:
        raise CannotHold(f"this circuit in a form that reads back ({error})") from None
    difference = first_difference(circuit, read.circuit, topology_of(record.network).owners)
    if read.network != record.network or OutputRecord.of(read.circuit, record.network) != record:
        difference = "the network or the layouts"
    if difference is not None:
        raise CannotHold(f"this circuit unchanged (reading it back alters {difference})")
    return content


def _content(circuit: QuantumCircuit, record: OutputRecord, kind: Format) -> bytes:
    if kind is Format.QPY:
        carrier = copy.copy(circuit)  # The circuit's own metadata stays the user's.
        carrier.metadata = {**circuit.metadata, KEY: record.to_text()}
        return qpy_bytes(carrier)
    writer = Qasm2Writer if kind is Format.QASM2 else Qasm3Writer
    return writer(circuit, record).text().encode()
