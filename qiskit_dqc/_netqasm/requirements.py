"""Check that a node's connection and sockets suffice for a program, before it starts."""

from __future__ import annotations

from collections.abc import Mapping, Set

from qiskit_dqc._netqasm import sdk
from qiskit_dqc._netqasm.steps import Translation
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import counted

MOST_QUBITS = 255
"""A connection tells its node `max_qubits` in one byte, and the SDK lets it overflow."""


def check_connection(connection: sdk.Connection, program: Translation) -> None:
    if not isinstance(connection, sdk.Connection):
        raise DistributionError(f"connection must be a NetQASMConnection, not {connection!r}.")
    if sdk.is_for_special_hardware(connection):
        raise DistributionError(
            "The connection has a compiler or a hardware_config with memory qubits, under which "
            "the SDK can change a gate or reject it during the run. Open one with neither."
        )
    told, hardware = sdk.max_qubits(connection), sdk.hardware_qubits(connection)
    if hardware > MOST_QUBITS:
        raise DistributionError(
            f"The connection has {hardware} qubits by its max_qubits or hardware_config, but "
            f"NetQASM allows at most {MOST_QUBITS}."
        )
    # On a connection of one qubit, the SDK does not wait for a pair to arrive.
    needed = max(len(program.qubits), 2 if program.pair_peers else 0)
    needed += len(connection.active_qubits)
    if needed > min(told, hardware):
        has = f"max_qubits={told}"
        if needed <= told:
            has = f"a hardware_config of {counted(hardware, 'qubit')}"
        raise DistributionError(
            f"QPU {program.qpu} needs {counted(needed, 'qubit')}, but its connection has {has}. "
            f"Open it with max_qubits={needed}, and with no hardware_config that has fewer."
        )


def check_epr_sockets(
    epr_sockets: Mapping[int, sdk.EPRSocket], connection: sdk.Connection, program: Translation
) -> None:
    _check_peers("epr_sockets", epr_sockets, sdk.EPRSocket, program.pair_peers, program.qpu)
    peer_with_id: dict[int, int] = {}
    for peer in sorted(program.pair_peers):
        epr_socket = epr_sockets[peer]
        if not sdk.is_open_on(epr_socket, connection):
            raise DistributionError(
                f"epr_sockets[{peer}] is not open on this connection. List it in the "
                "epr_sockets of the NetQASMConnection."
            )
        # SimulaQron keeps one queue of pairs for each id, whichever node they come from.
        other = peer_with_id.setdefault(epr_socket.epr_socket_id, peer)
        if other != peer:
            raise DistributionError(
                f"epr_sockets[{other}] and epr_sockets[{peer}] have the same epr_socket_id, so "
                "their pairs could be mixed up. Open each with epr_socket_id=peer and "
                f"remote_epr_socket_id={program.qpu}."
            )


def check_sockets(sockets: Mapping[int, sdk.Socket], program: Translation) -> None:
    _check_peers("sockets", sockets, sdk.Socket, program.bit_peers, program.qpu)


def _check_peers(what: str, given: object, kind: type, peers: Set[int], qpu: int) -> None:
    if not isinstance(given, Mapping):
        raise DistributionError(
            f"{what} must map the index of each peer to its {kind.__name__}, not be {given!r}."
        )
    for peer in sorted(peers):
        if not isinstance(given.get(peer), kind):
            raise DistributionError(
                f"{what}[{peer}] must be the {kind.__name__} to QPU {peer}, which the program of "
                f"QPU {qpu} uses, but it is {repr(given[peer]) if peer in given else 'missing'}."
            )
