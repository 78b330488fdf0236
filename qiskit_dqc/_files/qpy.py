"""Reading and writing QPY, Qiskit's own binary format."""

from __future__ import annotations

import io
import struct

from qiskit import qpy
from qiskit.circuit import QuantumCircuit

from qiskit_dqc._errors import DistributionError
from qiskit_dqc._files.formats import CannotHold
from qiskit_dqc._files.outline import check_gates, check_width

MAGIC = b"QISKIT"

_FILE_HEADER = struct.Struct("!6xB3xQ")  # version, circuits
_CIRCUIT_HEADER = struct.Struct("!5xII12xQ")  # qubits, clbits, instructions


def parse_qpy(data: bytes, name: str) -> QuantumCircuit:
    """The one circuit in a file."""
    try:
        _check_headers(data, name)
        (circuit,) = qpy.load(io.BytesIO(data))
    except (DistributionError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage raises anything, even a Rust panic.
        reason = " ".join(str(getattr(error, "message", error)).split())[:200]
        raise DistributionError(
            f"{name} is a damaged or unsupported QPY file ({reason or type(error).__name__}): "
            "save it again with qiskit.qpy.dump."
        ) from None
    return circuit


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """A file that every supported Qiskit reads, unless the circuit needs a newer version."""
    reason = ""
    for version in (qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION):
        stream = io.BytesIO()
        try:
            qpy.dump(circuit, stream, version=version)
        except (qpy.QpyError, TypeError, ValueError) as error:
            reason = str(getattr(error, "message", error))
        else:
            return stream.getvalue()
    raise CannotHold(f"this circuit ({reason})")


def _check_headers(data: bytes, name: str) -> None:
    """Check the sizes before Qiskit allocates them. The offsets are from its QPY specification."""
    version, circuits = _FILE_HEADER.unpack_from(data)
    if version > qpy.QPY_VERSION:
        raise DistributionError(
            f"{name} is QPY version {version}, but this Qiskit reads up to {qpy.QPY_VERSION}: "
            "upgrade Qiskit."
        )
    if circuits != 1:
        raise DistributionError(f"{name} holds {circuits} circuits: save one to a file.")
    if version < 2:
        raise DistributionError(f"{name} is QPY version {version}: save it with a newer Qiskit.")
    # Version 5 added a byte for the kind of program, 10 one for the encoding, 16 a table.
    start = _FILE_HEADER.size + (version >= 5) + (version >= 10)
    if version >= 16:
        (start,) = struct.unpack_from("!Q", data, start)
    qubits, clbits, instructions = _CIRCUIT_HEADER.unpack_from(data, start)
    check_width(qubits, clbits, name)
    check_gates(instructions, f"{name}: the circuit")
