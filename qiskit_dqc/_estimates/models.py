"""The duration and the fidelity of a run, from the figures of its links and QPUs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

from qiskit_dqc._estimates.instructions import Instructions, PlainInstruction, flattened
from qiskit_dqc._estimates.schedule import makespan
from qiskit_dqc._network import Network, topology_of

_WITHOUT_TIME_OR_ERROR = ("barrier", "store", "break_loop", "continue_loop", "global_phase")


def chance_of_error(name: str, num_qubits: int, error: float) -> float:
    """How often an instruction fails, in the estimate and in the simulated noise alike.

    A gate's calibrated error is its average infidelity. That understates the chance of a Pauli
    error by d / (d + 1) in d dimensions, as some states survive some errors.
    """
    if name in ("epr", "measure", "reset"):
        return error
    dimension = 2**num_qubits
    return min(1.0, error * (dimension + 1) / dimension)


class MissingFigure(Exception):
    """An estimate lacks a figure, such as a link's rate. The message says which."""


class RunModel:
    """Estimates on a network. With `links_only`, all but the pairs is ideal and takes no time."""

    def __init__(self, network: Network, num_user_clbits: int, *, links_only: bool) -> None:
        self._qpus, self._topology = network.qpus, topology_of(network)
        self._num_user_clbits, self._links_only = num_user_clbits, links_only
        self._calibration = {
            (entry.gate, tuple(offset + qubit for qubit in entry.qubits)): entry
            for qpu, offset in zip(network.qpus, self._topology.offsets, strict=False)
            for entry in qpu.calibration
        }
        self.missing_for_resets: set[str] = set()

    def duration(self, items: Instructions) -> float:
        """Seconds until the last instruction ends, where a link makes one pair at a time."""
        self._check_no_while(items)
        return makespan(items, self._seconds, self._held_by)

    def fidelity(self, items: Instructions) -> float:
        """The chance that no pair, gate, measurement or reset fails."""
        self._check_no_while(items)
        return self._success(items)

    def _check_no_while(self, items: Instructions) -> None:
        for item in flattened(items):
            if item.name == "while_loop" and (
                not self._links_only or any(inner.name == "epr" for inner in flattened([item]))
            ):
                raise MissingFigure("a while loop runs an unknown number of times")

    def _held_by(self, item: PlainInstruction) -> Iterator[Hashable]:
        yield from item.qubits
        if len(item.qubits) > 1:
            yield from {self._ends(pair) for pair in flattened([item]) if pair.name == "epr"}

    def _seconds(self, item: PlainInstruction) -> float:
        if item.name == "epr":
            return 1 / self._link_figure(item, "rate")
        if self._links_only or item.name in _WITHOUT_TIME_OR_ERROR:
            return 0.0
        if item.name != "delay":
            return self._gate_figure(item, "duration")
        if item.seconds is None:
            raise MissingFigure(f"a delay on qubit {item.qubits[0]} is not given in seconds")
        return item.seconds

    def _success(self, items: Instructions) -> float:
        chance = 1.0
        for item in items:
            if not item.bodies:
                chance *= 1 - self._failure(item)
                continue
            worst = min(map(self._success, item.bodies))
            chance *= (1 + worst) / 2 if self._is_correction(item) else worst**item.repeats
        return chance

    def _is_correction(self, item: PlainInstruction) -> bool:
        """A protocol bit is a fair coin, so the gate that it guards runs half of the time."""
        tested = item.reads[0] if item.name == "if_else" and item.reads else None
        return isinstance(tested, int) and tested >= self._num_user_clbits

    def _failure(self, item: PlainInstruction) -> float:
        if item.name == "epr":
            return 1 - self._link_figure(item, "fidelity")
        if self._links_only or item.name in (*_WITHOUT_TIME_OR_ERROR, "delay"):
            return 0.0
        return chance_of_error(item.name, len(item.qubits), self._gate_figure(item, "error"))

    def _ends(self, pair: PlainInstruction) -> tuple[int, int]:
        a, b = sorted(self._topology.owners[qubit] for qubit in pair.qubits)
        return a, b

    def _link_figure(self, pair: PlainInstruction, figure: str) -> float:
        ends = self._ends(pair)
        value = getattr(self._topology.links[ends], figure)
        if value is None:
            raise MissingFigure(f"link {self._topology.link_title(*ends)} has no {figure}")
        return value

    def _gate_figure(self, item: PlainInstruction, figure: str) -> float:
        value = getattr(self._calibration.get((item.name, item.qubits)), figure, None)
        if value is not None:
            return value
        qpu = self._topology.owners[item.qubits[0]]
        title = self._topology.qpu_title(qpu)
        if not self._qpus[qpu].calibration:
            raise MissingFigure(f"{title} has no calibration")
        if item.name == "reset":
            # Backends often give no figures for a reset. The estimate says that it left them out.
            self.missing_for_resets.add(figure)
            return 0.0
        local = [qubit - self._topology.offsets[qpu] for qubit in item.qubits]
        raise MissingFigure(f"{title} has no {figure} for {item.name} on its qubits {local}")
