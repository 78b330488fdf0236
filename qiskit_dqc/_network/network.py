"""A network: QPUs and the links between them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from os import PathLike
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from qiskit_dqc._network.link import Link
from qiskit_dqc._network.qpu import QPU
from qiskit_dqc._network.topology import Ends, Topology
from qiskit_dqc._support.checks import is_listing, whole_number
from qiskit_dqc._support.disk import checked_path
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_QPUS, MAX_QUBITS
from qiskit_dqc._support.wording import as_ranges, first_few

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@runtime_checkable
class _Result(Protocol):
    """What a picture of a network needs of a `DistributionResult`."""

    @property
    def network(self) -> Network: ...

    @property
    def epr_per_link(self) -> Mapping[Ends, int]: ...


@dataclass(frozen=True, init=False)
class Network:
    """QPUs joined by links. With `links=None`, every two QPUs are linked.

    The network's qubits are numbered QPU by QPU: data qubits, then communication qubits.
    `links` holds each link once, by QPU index with `a < b`, in sorted order.
    """

    qpus: tuple[QPU, ...]
    links: tuple[Link, ...]

    def __init__(self, qpus: Iterable[QPU], links: Iterable[Link] | None = None) -> None:
        object.__setattr__(self, "qpus", _listed(qpus, QPU, "qpus"))
        self._check_qpus()
        if links is None:
            links = [Link(a, b) for a, b in combinations(range(len(self.qpus)), 2)]
        object.__setattr__(self, "links", self._indexed_links(_listed(links, Link, "links")))
        self._check_one_scale()

    @classmethod
    def all_to_all(cls, num_qpus: int, data_qubits: int, comm_qubits: int = 2) -> Network:
        """Equal QPUs, every two of them linked."""
        return cls(_equal_qpus(num_qpus, data_qubits, comm_qubits))

    @classmethod
    def line(cls, num_qpus: int, data_qubits: int, comm_qubits: int = 2) -> Network:
        """Equal QPUs, each linked to the next."""
        qpus = _equal_qpus(num_qpus, data_qubits, comm_qubits)
        return cls(qpus, [Link(p, p + 1) for p in range(num_qpus - 1)])

    @classmethod
    def ring(cls, num_qpus: int, data_qubits: int, comm_qubits: int = 2) -> Network:
        """A line whose ends are linked too."""
        line = cls.line(num_qpus, data_qubits, comm_qubits)
        return cls(line.qpus, [*line.links, Link(0, num_qpus - 1)]) if num_qpus > 2 else line

    @classmethod
    def star(cls, num_qpus: int, data_qubits: int, comm_qubits: int = 2) -> Network:
        """Equal QPUs, each linked to QPU 0."""
        qpus = _equal_qpus(num_qpus, data_qubits, comm_qubits)
        return cls(qpus, [Link(0, p) for p in range(1, num_qpus)])

    @classmethod
    def grid(cls, rows: int, columns: int, data_qubits: int, comm_qubits: int = 2) -> Network:
        """Equal QPUs numbered row by row, each linked to its neighbours."""
        size = whole_number(rows, "rows", 1) * whole_number(columns, "columns", 1)
        qpus = _equal_qpus(size, data_qubits, comm_qubits)
        across = [Link(p, p + 1) for p in range(size) if (p + 1) % columns]
        down = [Link(p, p + columns) for p in range(size - columns)]
        return cls(qpus, across + down)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Network:
        """Read a network from a JSON file, as `save` writes it."""
        from qiskit_dqc._network.file import load_network

        return load_network(checked_path(path))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the network as JSON. A failure leaves an existing file as it was."""
        from qiskit_dqc._network.file import save_network

        save_network(self, checked_path(path))

    def draw(self, result: _Result | None = None, *, ax: Axes | None = None) -> Figure:
        """Draw the QPUs and links, with the links' figures or the pairs that `result` puts on them.

        It needs the `plot` extra. With `ax`, it draws on those Matplotlib axes.
        """
        # The first import says so if Matplotlib is missing.
        import qiskit_dqc._support.canvas  # noqa: F401
        from qiskit_dqc._network.picture import draw_network

        if result is not None and not isinstance(result, _Result):
            raise DistributionError(
                f"result must be what distribute returned, not a {type(result).__name__}."
            )
        if result is not None and result.network != self:
            raise DistributionError("The result is for another network: use result.network.draw.")
        return draw_network(self, None if result is None else result.epr_per_link, ax)

    def qpu_of(self, qubit: int) -> int:
        """The index of the QPU that has this physical qubit."""
        last = self.num_qubits - 1
        return self._topology.owners[whole_number(qubit, "A qubit of this network", 0, last)]

    @property
    def num_qubits(self) -> int:
        """Data and communication qubits of all QPUs: the width of a distributed circuit."""
        return self._topology.offsets[-1]

    @cached_property
    def _topology(self) -> Topology:
        return Topology(self.qpus, self.links)

    def __getstate__(self) -> dict[str, object]:
        # Users keep pickles, which must not depend on how the lookups are cached.
        return {name: value for name, value in vars(self).items() if name != "_topology"}

    def _check_qpus(self) -> None:
        whole_number(len(self.qpus), "The number of QPUs", 1, MAX_QPUS)
        size = sum(qpu.num_qubits for qpu in self.qpus)
        whole_number(size, "The number of qubits in a network", 1, MAX_QUBITS)
        names = [qpu.name for qpu in self.qpus if qpu.name is not None]
        for name in names:
            if names.count(name) > 1:
                raise DistributionError(f"Two QPUs are named {name!r}: rename one.")

    def _indexed_links(self, links: Iterable[Link]) -> tuple[Link, ...]:
        """The links by QPU index with `a < b`, checked and sorted."""
        index: dict[int | str, int] = {p: p for p in range(len(self.qpus))}
        names = {qpu.name: p for p, qpu in enumerate(self.qpus) if qpu.name is not None}
        index.update(names.items())
        found: dict[Ends, Link] = {}
        for link in links:
            title = f"Link {link.a!r}-{link.b!r}"
            for end in (link.a, link.b):
                if end not in index:
                    known = f" or one of {list(names)}" if names else ""
                    raise DistributionError(
                        f"{title} names the unknown QPU {end!r}: "
                        f"use an index from 0 to {len(self.qpus) - 1}{known}."
                    )
                if self.qpus[index[end]].comm_qubits == 0:
                    qpu = Topology(self.qpus).qpu_title(index[end])
                    raise DistributionError(
                        f"{title} ends at {qpu}, which has no communication qubit: give it one."
                    )
            self._check_ports(link, (index[link.a], index[link.b]), title)
            a, b = sorted((index[link.a], index[link.b]))
            if a == b:
                raise DistributionError(f"{title} joins a QPU to itself: remove it.")
            if (a, b) in found:
                raise DistributionError(f"{title} repeats an earlier link: keep one of the two.")
            ports = link.ports
            if ports is not None and a != index[link.a]:
                ports = [port[::-1] for port in ports]
            is_indexed = (link.a, link.b) == (a, b)
            found[a, b] = link if is_indexed else replace(link, a=a, b=b, ports=ports)
        return tuple(found[ends] for ends in sorted(found))

    def _check_ports(self, link: Link, ends: tuple[int, int], title: str) -> None:
        for port in link.ports or ():
            for qubit, end in zip(port, ends, strict=True):
                allowed = range(self.qpus[end].data_qubits, self.qpus[end].num_qubits)
                if qubit not in allowed:
                    raise DistributionError(
                        f"{title} has the port {tuple(port)}, but {qubit} is no communication "
                        f"qubit of {Topology(self.qpus).qpu_title(end)}. In its own numbers, "
                        f"those are {as_ranges(list(allowed))}."
                    )

    def _check_one_scale(self) -> None:
        scales: dict[str, list[Ends]] = {}
        for ends, link in self._topology.links.items():
            unpriced = "neither" if link.fidelity is None else "a fidelity"
            scales.setdefault(unpriced if link.cost is None else "a cost", []).append(ends)
        if len(scales) > 1:
            title = self._topology.link_title
            groups = "; ".join(
                f"{scale} on {first_few([title(*ends) for ends in links])}"
                for scale, links in sorted(scales.items())
            )
            raise DistributionError(
                f"Link weights are on different scales ({groups}): "
                "give every link a cost, or every link a fidelity."
            )


def topology_of(network: Network) -> Topology:
    """The one way for other parts to look up a network's qubits and links."""
    return network._topology


def _equal_qpus(count: int, data_qubits: int, comm_qubits: int) -> list[QPU]:
    return [QPU(data_qubits, comm_qubits)] * whole_number(count, "The number of QPUs", 1, MAX_QPUS)


def _listed(items: object, kind: type, what: str) -> tuple:
    listed = tuple(items) if is_listing(items) else None
    if listed is None or not all(isinstance(item, kind) for item in listed):
        raise DistributionError(f"{what} must be a list of {kind.__name__} objects, not {items!r}.")
    return listed


def checked_network(network: object) -> Network:
    """Return `network`, or refuse what was passed in its place."""
    if not isinstance(network, Network):
        raise DistributionError(
            f"network must be a Network, such as Network.all_to_all(2, 8), not {network!r}."
        )
    return network
