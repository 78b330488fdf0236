"""The names that we take from NetQASM, with a clear error where it is missing.

Its private parts are read only here. `pyproject.toml` bounds its version.
"""

from __future__ import annotations

from qiskit_dqc._support.errors import DistributionError

try:
    from netqasm.backend.messages import InitNewAppMessage, deserialize_host_msg
    from netqasm.qlink_compat import BellState
    from netqasm.sdk import EPRSocket, Qubit
    from netqasm.sdk.classical_communication.socket import Socket
    from netqasm.sdk.connection import BaseNetQASMConnection as Connection
    from netqasm.sdk.connection import DebugConnection
    from netqasm.sdk.futures import Future
except ImportError as error:
    raise DistributionError(
        "Running a program needs NetQASM: install it with pip install 'qiskit-dqc[netqasm]'."
    ) from error

__all__ = ["BellState", "Connection", "EPRSocket", "Future", "Qubit", "Socket"]


def hardware_qubits(connection: Connection) -> int:
    """The qubits of the `hardware_config`, which the SDK makes from `max_qubits` if it has none."""
    return int(connection.builder._max_qubits)


def max_qubits(connection: Connection) -> int:
    """The qubits that the node was told to set aside.

    The SDK does not keep this number, so only a record of its messages can tell it from that of
    the hardware.
    """
    for raw in connection.storage[:1] if isinstance(connection, DebugConnection) else ():
        if isinstance(message := deserialize_host_msg(raw), InitNewAppMessage):
            return int(message.max_qubits)
    return hardware_qubits(connection)


def is_for_special_hardware(connection: Connection) -> bool:
    """Whether the SDK rewrites gates, or moves qubits, for hardware such as an NV centre."""
    builder = connection.builder
    hardware = builder._hardware_config
    return builder._compiler is not None or (hardware is not None and hardware.mem_qubit_count > 0)


def is_open_on(epr_socket: EPRSocket, connection: Connection) -> bool:
    return epr_socket._conn is connection
