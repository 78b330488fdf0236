"""What the other parts look up in a network: whose each qubit is, and which QPUs are linked."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, product

from qiskit_dqc._network.link import Link
from qiskit_dqc._network.qpu import QPU
from qiskit_dqc._support.wording import printable

Ends = tuple[int, int]
"""The two QPUs of a link, in rising order."""


class Topology:
    """The lookups of a network. They are kept off `Network`, whose attributes are all public."""

    def __init__(self, qpus: Sequence[QPU], links: Sequence[Link] = ()) -> None:
        self._qpus, self._links = qpus, links

    @cached_property
    def offsets(self) -> tuple[int, ...]:
        """The first qubit of each QPU, then the number of qubits."""
        return tuple(accumulate((qpu.num_qubits for qpu in self._qpus), initial=0))

    @cached_property
    def owners(self) -> tuple[int, ...]:
        """The QPU of each qubit."""
        return tuple(p for p, qpu in enumerate(self._qpus) for _ in range(qpu.num_qubits))

    @cached_property
    def links(self) -> dict[Ends, Link]:
        return {(int(link.a), int(link.b)): link for link in self._links}

    def data_qubits(self, qpu: int) -> range:
        return range(self.offsets[qpu], self.offsets[qpu] + self._qpus[qpu].data_qubits)

    def comm_qubits(self, qpu: int) -> range:
        return range(self.data_qubits(qpu).stop, self.offsets[qpu + 1])

    def ports(self, a: int, b: int) -> list[tuple[int, int]]:
        """Each two qubits, the first on QPU `a`, that can share a pair of the link to `b`."""
        listed = self.links[min(a, b), max(a, b)].ports
        if listed is None:
            return list(product(self.comm_qubits(a), self.comm_qubits(b)))
        oriented = listed if a < b else (port[::-1] for port in listed)
        return [(self.offsets[a] + here, self.offsets[b] + there) for here, there in oriented]

    def channels(self, ends: Ends) -> int:
        """Those that can be in use at once, as each pair takes a communication qubit per end."""
        link, qubits = self.links[ends], [self._qpus[end].comm_qubits for end in ends]
        if link.ports is not None:
            qubits = [len(set(at_end)) for at_end in zip(*link.ports, strict=True)]
        return min(link.channels, *qubits)

    def qpu_title(self, qpu: int) -> str:
        name = self._qpus[qpu].name
        return f"QPU {qpu}" if name is None else f"QPU {name!r}"

    def link_title(self, a: int, b: int) -> str:
        return printable("-".join(self._qpus[p].name or str(p) for p in (a, b)))
