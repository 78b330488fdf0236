"""Which physical qubit holds which replica."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import SwapGate

from qiskit_dqc._emit.ops import SHIFT, Op
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._program.axes import Axis, Z

_SWAP = CircuitInstruction(SwapGate())


@dataclass(slots=True, eq=False)
class Replica:
    slot: int
    axis: Axis = Z
    bit: int | None = None
    """The protocol bit for dropping it: that of the communication qubit where it arrived."""


class Slots:
    """The network's qubits. A free one is always in |0>."""

    def __init__(self, network: Network, ops: list[Op]) -> None:
        self.network, self.ops = network, ops
        self.occupant: list[Replica | None] = [None] * network.num_qubits
        # The least recently used first, so that pairs spread over them and can overlap.
        self._comm_queue: dict[int, list[int]] = {}

    def occupy(self, slot: int) -> Replica:
        replica = self.occupant[slot] = Replica(slot)
        return replica

    def free(self, replica: Replica) -> None:
        self.occupant[replica.slot] = None

    def free_data(self, qpu: int) -> int | None:
        return next(
            (s for s in topology_of(self.network).data_qubits(qpu) if self.occupant[s] is None),
            None,
        )

    def free_comm(self, qpu: int) -> int:
        """A free communication qubit. A replica stays on one until it is needed."""
        if qpu not in self._comm_queue:
            self._comm_queue[qpu] = list(topology_of(self.network).comm_qubits(qpu))
        queue = self._comm_queue[qpu]
        slot = next((slot for slot in queue if self.occupant[slot] is None), queue[0])
        if (replica := self.occupant[slot]) is not None:
            self.onto_data(replica)
        queue.remove(slot)
        queue.append(slot)
        return slot

    def onto_data(self, replica: Replica) -> None:
        qpu = topology_of(self.network).owners[replica.slot]
        if replica.slot in topology_of(self.network).comm_qubits(qpu):
            slot = self.free_data(qpu)
            assert slot is not None, "the replay admits no plan that overfills a QPU"
            self._exchange(replica, slot)

    def arrange(self, targets: Mapping[Replica, int]) -> None:
        """Bring replicas to given slots of their QPUs, by shifts where it can and else swaps."""
        waiting = {slot: replica for replica, slot in targets.items() if replica.slot != slot}
        open_slots = [slot for slot in waiting if self.occupant[slot] is None]
        for slot in open_slots:
            while slot in waiting:
                replica = waiting.pop(slot)
                slot, target = replica.slot, slot
                self._exchange(replica, target)
        for slot, replica in waiting.items():
            if replica.slot != slot:
                self._exchange(replica, slot)

    def _exchange(self, replica: Replica, slot: int) -> None:
        other = self.occupant[slot]
        self.ops.append(Op(SHIFT if other is None else _SWAP, (replica.slot, slot)))
        if other is not None:
            other.slot = replica.slot
        self.occupant[replica.slot], self.occupant[slot] = other, replica
        replica.slot = slot
