"""Reading and writing QPY, Qiskit's own binary format."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from functools import partial

from qiskit import qpy
from qiskit.circuit import CircuitInstruction, Delay, QuantumCircuit

from qiskit_dqc._circuits.control_flow import Wires, rewritten, walk
from qiskit_dqc._circuits.qiskit_internals import built_definition
from qiskit_dqc._circuits.size import check_count, check_width
from qiskit_dqc._files.formats import CannotHold
from qiskit_dqc._support.errors import DistributionError, warn

MAGIC = b"QISKIT"

_FILE_HEADER = struct.Struct("!6xB3xQ")  # version, circuits
_CIRCUIT_HEADER = struct.Struct("!5xII12xQ")  # qubits, clbits, instructions


def parse_qpy(data: bytes, name: str) -> QuantumCircuit:
    """The one circuit in a file."""
    try:
        _check_headers(data, name)
        (circuit,) = qpy.load(io.BytesIO(data))
        return rewritten(circuit, partial(_with_float_angles, {}))
    except (DistributionError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Damage raises anything, even a Rust panic.
        # Some messages go on with a coloured backtrace.
        reason = re.split(r"[^ -~]", str(getattr(error, "message", error)))[0][:200].strip(": ")
        if "'dt' unit" in reason:  # Qiskit takes every delay for dt, and fails on a fraction.
            raise DistributionError(
                f"{name} has a delay that is not in dt, but QPY does not save the unit of a delay: "
                "save the circuit as OpenQASM 3."
            ) from None
        raise DistributionError(
            f"{name} is a damaged or unsupported QPY file ({reason or type(error).__name__}): "
            "save it again with qiskit.qpy.dump."
        ) from None


def qpy_bytes(circuit: QuantumCircuit) -> bytes:
    """The content of a file, in the installed Qiskit's version of QPY."""
    for delay in _delays(circuit):
        if delay.unit not in ("dt", "expr"):  # QPY saves only the number, and loads it as dt.
            raise CannotHold(f"a delay in {delay.unit}")
    stream = io.BytesIO()
    try:
        qpy.dump(circuit, stream)
    except (qpy.QpyError, TypeError, ValueError) as error:
        raise CannotHold(f"this circuit ({getattr(error, 'message', error)})") from None
    return stream.getvalue()


def warn_of_delay_units(circuit: QuantumCircuit, name: str) -> None:
    """QPY saves 5 us just as it can save 5 dt, so no reader can tell them apart."""
    if any(delay.unit == "dt" for delay in _delays(circuit)):
        warn(
            f"{name}: QPY does not save the unit of a delay, so its delays are read in dt. "
            "If you gave another unit, save the circuit as OpenQASM 3."
        )


def _delays(circuit: QuantumCircuit) -> Iterator[Delay]:
    named = (item.operation for item, _ in walk(circuit) if item.name == "delay")
    return (operation for operation in named if isinstance(operation, Delay))


def _with_float_angles(
    done: dict[int, tuple[QuantumCircuit, QuantumCircuit]], item: CircuitInstruction, _: Wires
) -> CircuitInstruction | None:
    """From older files, Qiskit 2.6 loads a gate with an integer angle that then has no matrix.

    There, all uses of a gate share its definition, so a walk of each use can take forever. `done`
    has the new and the old form of each definition, under the identity of the old.
    """
    if item.is_standard_gate():
        if int in map(type, item.params):
            angles = [float(p) if isinstance(p, int) else p for p in item.params]
            return item.replace(operation=item.operation.base_class(*angles, label=item.label))
    elif not item.is_control_flow() and (old := built_definition(item.operation)) is not None:
        if id(old) not in done:
            done[id(old)] = rewritten(old, partial(_with_float_angles, done)), old
        new = done[id(old)][0]
        if new is not old:  # Qiskit's singleton gates refuse any assignment.
            item.operation.definition = new
    return None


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
    check_count(instructions, f"{name}: the circuit")
