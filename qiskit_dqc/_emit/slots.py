"""Which physical qubit holds which replica."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from qiskit_dqc._emit.ops import SHIFT, SWAP, Op
from qiskit_dqc._network import Topology
from qiskit_dqc._program.axes import Axis, Z


@dataclass(slots=True, eq=False)
class Replica:
    slot: int
    axis: Axis = Z
    bit: int | None = None
    """The protocol bit for dropping it: that of the communication qubit where it arrived."""
    is_waiting: bool = False
    """Whether it is still half of a pair that was made ahead."""


class Slots:
    """The network's qubits. A free one is always in |0>."""

    def __init__(self, topology: Topology, ops: list[Op]) -> None:
        self.topology, self.ops = topology, ops
        self.occupant: list[Replica | None] = [None] * len(topology.owners)
        self._last_claim, self._claims = [0] * len(topology.owners), count(1)

    def occupy(self, slot: int) -> Replica:
        replica = self.occupant[slot] = Replica(slot)
        return replica

    def free(self, replica: Replica) -> None:
        self.occupant[replica.slot] = None

    def find_free_data(self, qpu: int) -> int | None:
        return next((s for s in self.topology.data_qubits(qpu) if self.occupant[s] is None), None)

    def claim_port(self, origin: int, target: int) -> tuple[int, int]:
        """Two free communication qubits that can share a pair. Replicas make way if they must."""
        if self.topology.links[min(origin, target), max(origin, target)].ports is None:
            return self.claim_comm(origin), self.claim_comm(target)
        ports = self.topology.ports(origin, target)
        near, far = min(ports, key=lambda port: sorted(map(self._rank, port), reverse=True))
        return self._claim(near), self._claim(far)

    def claim_comm(self, qpu: int) -> int:
        return self._claim(min(self.topology.comm_qubits(qpu), key=self._rank))

    def _rank(self, slot: int) -> tuple[int, int]:
        """Free qubits first, and the least recently used, so that pairs can overlap."""
        replica = self.occupant[slot]
        return 0 if replica is None else 1 + replica.is_waiting, self._last_claim[slot]

    def _claim(self, slot: int) -> int:
        if (replica := self.occupant[slot]) is not None:
            # Data qubits come first, so it takes another port only on a QPU with no other room.
            qpu = self.topology.owners[slot]
            slots = range(*self.topology.offsets[qpu : qpu + 2])
            self._exchange(replica, next(s for s in slots if self.occupant[s] is None))
        self._last_claim[slot] = next(self._claims)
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
