"""The qubits of one node, by their numbers in its program."""

from __future__ import annotations

from collections.abc import Mapping

from qiskit_dqc._netqasm import sdk
from qiskit_dqc._netqasm.steps import Gate

# The gates on one half that turn each Bell state into (|00> + |11>)/sqrt(2).
_CORRECTIONS = {
    sdk.BellState.PHI_PLUS: "",
    sdk.BellState.PHI_MINUS: "Z",
    sdk.BellState.PSI_PLUS: "X",
    sdk.BellState.PSI_MINUS: "XZ",
}


class Node:
    """A qubit is allocated at its first use, so one that is not allocated is in |0>."""

    def __init__(
        self, qpu: int, connection: sdk.Connection, epr_sockets: Mapping[int, sdk.EPRSocket]
    ) -> None:
        self._qpu, self._connection, self._epr_sockets = qpu, connection, epr_sockets
        self._qubits: dict[int, sdk.Qubit] = {}

    def apply(self, gate: Gate) -> None:
        first, *others = map(self._allocated, gate.qubits)
        getattr(first, gate.method)(*others, *gate.angle)

    def measure(self, qubit: int) -> sdk.Future:
        """The outcome has a value after the next flush."""
        return self._allocated(qubit).measure(inplace=True)

    def reset(self, qubit: int) -> None:
        if qubit in self._qubits:
            self._qubits.pop(qubit).free()

    def take_epr_half(self, peer: int, qubit: int) -> None:
        """Flushes, because the peer may need its half before this node next reads an outcome."""
        self.reset(qubit)  # A pair arrives in a qubit that is not allocated.
        epr_socket = self._epr_sockets[peer]
        if self._qpu < peer:
            (self._qubits[qubit],) = epr_socket.create_keep()
            self.flush()
            return
        # NetQASM 2.3 would put its own correction on virtual qubit 0, wherever the pair is.
        (self._qubits[qubit],), (report,) = epr_socket.recv_keep_with_info(expect_phi_plus=False)
        self.flush()
        for method in _CORRECTIONS[report.bell_state]:
            self.apply(Gate(method, [qubit]))

    def flush(self) -> None:
        self._connection.flush()

    def free_all(self) -> None:
        for qubit in list(self._qubits):
            self.reset(qubit)

    def _allocated(self, qubit: int) -> sdk.Qubit:
        if qubit not in self._qubits:
            self._qubits[qubit] = sdk.Qubit(self._connection)
        return self._qubits[qubit]
