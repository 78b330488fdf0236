"""Run the programs of `DistributionResult.programs` on NetQASM, the quantum-network SDK.

`run_program` needs the `netqasm` extra. Importing this module does not import NetQASM.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from qiskit_dqc._netqasm.translation import translate as _translate

if TYPE_CHECKING:
    from netqasm.sdk import EPRSocket
    from netqasm.sdk.classical_communication.socket import Socket
    from netqasm.sdk.connection import BaseNetQASMConnection
    from qiskit import QuantumCircuit

__all__ = ["check_program", "run_program"]


def check_program(program: QuantumCircuit) -> None:
    """Refuse a program that NetQASM cannot express. This needs neither NetQASM nor a network.

    `run_program` makes the same check, but only for its own node. Check every program before you
    start the nodes, so that none waits for a peer that has refused its program.

    Args:
        program: One of the circuits of `DistributionResult.programs`.

    Raises:
        DistributionError: If the program has an unbound parameter, an angle that is not finite,
            an instruction with no definition, a delay, a box with a duration or annotations, or
            an input variable. The message names it.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import DistributionError, Network, distribute
        >>> from qiskit_dqc.netqasm import check_program
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.delay(100, 0)
        >>> network = Network.all_to_all(2, data_qubits=1, comm_qubits=1)
        >>> try:
        ...     for program in distribute(circuit, network).programs():
        ...         check_program(program)
        ... except DistributionError as error:
        ...     print(error)
        NetQASM cannot run 'delay' on QPU 0. NetQASM has no timing. Remove the delay.
    """
    _translate(program)


def run_program(
    program: QuantumCircuit,
    connection: BaseNetQASMConnection,
    *,
    epr_sockets: Mapping[int, EPRSocket] | None = None,
    sockets: Mapping[int, Socket] | None = None,
) -> dict[int, int]:
    """Run one shot of one QPU's program, from the host program of that QPU's node.

    All nodes must make this call side by side, each with its own program. The host decides the
    branches and loops. At the end the qubits are freed, and the connection and the sockets stay
    open for another shot.

    Gates are expanded by their Qiskit definitions into X, Y, Z, H, CX, CZ and rotations about X,
    Y and Z. The angle of each rotation is rounded to the nearest multiple of pi / 2**23, which
    changes it by less than 1.9e-7 radians.

    Args:
        program: One of the circuits of `DistributionResult.programs`, with its parameters bound.
        connection: The node's open `NetQASMConnection`. `max_qubits=program.num_qubits` is
            enough for it, if that is at least 2.
        epr_sockets: For the index of each QPU with which the program shares pairs, the
            `EPRSocket` to its node. Each must be open on `connection`, with an id of its own.
        sockets: For the index of each QPU with which the program exchanges bits, the classical
            `Socket` to its node.

    Returns:
        The value, 0 or 1, of each of the original circuit's clbits that ends on this QPU, by its
        index in `circuit.clbits`. Each clbit is in the result of exactly one node.

    Raises:
        DistributionError: Before anything is sent, if `check_program` refuses the program, NetQASM
            is not installed, or the connection or the sockets do not suffice. During the run, if
            a classical expression fails, a measurement gets no outcome, or a peer sends no bit.
            The errors of the backend pass through as they are.

    Example:
        NetQASM's `DebugConnection` needs no backend. It only records what it is sent.

        >>> from netqasm.backend.messages import deserialize_host_msg
        >>> from netqasm.lang.parsing import deserialize
        >>> from netqasm.sdk.connection import DebugConnection
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, distribute
        >>> from qiskit_dqc.netqasm import run_program
        >>> circuit = QuantumCircuit(1)
        >>> _ = circuit.t(0)
        >>> network = Network.all_to_all(2, data_qubits=1, comm_qubits=1)
        >>> program = distribute(circuit, network).programs()[0]
        >>> with DebugConnection("Alice", max_qubits=program.num_qubits) as connection:
        ...     run_program(program, connection)
        ...     message = deserialize_host_msg(connection.storage[-1])
        {}
        >>> print(*deserialize(message.subroutine).instructions, sep="; ")
        set Q0 0; qalloc Q0; init Q0; set Q0 0; rot_z Q0 1 2; set Q0 0; qfree Q0
    """
    translation = _translate(program)
    from qiskit_dqc._netqasm.host import run

    return run(
        translation,
        connection,
        {} if epr_sockets is None else epr_sockets,
        {} if sockets is None else sockets,
    )
