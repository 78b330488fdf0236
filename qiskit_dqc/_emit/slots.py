"""Which physical qubit holds which replica."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from qiskit_dqc._emit.ops import SHIFT, SWAP, Op
from qiskit_dqc._network import Topology
from qiskit_dqc._program.axes import Axis, Z


@dataclass(slots=True, eq=False)
class Replica:
    slot: int
    axis: Axis = Z
    bit: int | None = None
    """The protocol bit for dropping it: that of the communication qubit where it arrived."""


class Slots:
    """The network's qubits. A free one is always in |0>."""

    def __init__(self, topology: Topology, ops: list[Op]) -> None:
        self.topology, self.ops = topology, ops
        self.occupant: list[Replica | None] = [None] * len(topology.owners)
        # The least recently used first, so that pairs spread over them and can overlap.
        self._comm_queue: dict[int, list[int]] = {}

    def occupy(self, slot: int) -> Replica:
        replica = self.occupant[slot] = Replica(slot)
        return replica

    def free(self, replica: Replica) -> None:
        self.occupant[replica.slot] = None

    def find_free_data(self, qpu: int) -> int | None:
        return next((s for s in self.topology.data_qubits(qpu) if self.occupant[s] is None), None)

    def claim_comm(self, qpu: int) -> int:
        """A free communication qubit. If all are taken, one's replica moves to a data qubit."""
        if qpu not in self._comm_queue:
            self._comm_queue[qpu] = list(self.topology.comm_qubits(qpu))
        queue = self._comm_queue[qpu]
        slot = next((slot for slot in queue if self.occupant[slot] is None), queue[0])
        if (replica := self.occupant[slot]) is not None:
            self.move_to_data(replica)
        queue.remove(slot)
        queue.append(slot)
        return slot

    def move_to_data(self, replica: Replica) -> None:
        qpu = self.topology.owners[replica.slot]
        if replica.slot in self.topology.comm_qubits(qpu):
            slot = self.find_free_data(qpu)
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
        self.ops.append(Op(SHIFT if other is None else SWAP, (replica.slot, slot)))
        if other is not None:
            other.slot = replica.slot
        self.occupant[replica.slot], self.occupant[slot] = other, replica
        replica.slot = slot
