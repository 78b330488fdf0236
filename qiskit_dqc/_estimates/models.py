"""The duration and the fidelity of a run, from the figures of its links and QPUs."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from qiskit_dqc._estimates.figures import chance_of_error
from qiskit_dqc._estimates.schedule import run_length
from qiskit_dqc._estimates.steps import Step, all_steps
from qiskit_dqc._network import Network, topology_of

_FREE = ("barrier", "store", "break_loop", "continue_loop", "global_phase")


class MissingFigure(Exception):
    """An estimate lacks a figure. The message says which."""


class RunModel:
    """Estimates on a network. With `links_only`, all but the pairs is ideal and takes no time."""

    def __init__(self, network: Network, num_user_clbits: int, *, links_only: bool) -> None:
        self._network, self._num_user_clbits, self._links_only = (
            network,
            num_user_clbits,
            links_only,
        )
        self._calibration = {
            (entry.gate, tuple(offset + qubit for qubit in entry.qubits)): entry
            for qpu, offset in zip(network.qpus, topology_of(network).offsets, strict=False)
            for entry in qpu.calibration
        }
        self.missing_for_resets: set[str] = set()

    def duration(self, steps: Sequence[Step]) -> float:
        """Seconds until the last step ends, where a link makes one pair at a time."""
        self._check_no_while(steps)
        return run_length(steps, self._seconds, self._held_by)

    def fidelity(self, steps: Sequence[Step]) -> float:
        """The chance that no pair, gate, measurement or reset fails."""
        self._check_no_while(steps)
        return self._success(steps)

    def _check_no_while(self, steps: Sequence[Step]) -> None:
        for step in all_steps(steps):
            if step.name == "while_loop" and (
                not self._links_only or any(inner.name == "epr" for inner in all_steps([step]))
            ):
                raise MissingFigure("a while loop runs an unknown number of times")

    def _held_by(self, step: Step) -> Iterator[Hashable]:
        yield from step.qubits
        if len(step.qubits) > 1:
            yield from {self._ends(pair) for pair in all_steps([step]) if pair.name == "epr"}

    def _seconds(self, step: Step) -> float:
        if step.name == "epr":
            return 1 / self._link_figure(step, "rate")
        if self._links_only or step.name in _FREE:
            return 0.0
        if step.name != "delay":
            return self._gate_figure(step, "duration")
        if step.seconds is None:
            raise MissingFigure(f"a delay on qubit {step.qubits[0]} is not given in seconds")
        return step.seconds

    def _success(self, steps: Sequence[Step]) -> float:
        chance = 1.0
        for step in steps:
            if not step.bodies:
                chance *= 1 - self._failure(step)
                continue
            worst = min(map(self._success, step.bodies))
            chance *= (1 + worst) / 2 if self._is_correction(step) else worst**step.repeats
        return chance

    def _is_correction(self, step: Step) -> bool:
        """A protocol bit is a fair coin, so the gate that it guards runs half of the time."""
        tested = step.reads[0] if step.name == "if_else" and step.reads else None
        return isinstance(tested, int) and tested >= self._num_user_clbits

    def _failure(self, step: Step) -> float:
        if step.name == "epr":
            return 1 - self._link_figure(step, "fidelity")
        if self._links_only or step.name in (*_FREE, "delay"):
            return 0.0
        return chance_of_error(step.name, len(step.qubits), self._gate_figure(step, "error"))

    def _ends(self, pair: Step) -> tuple[int, int]:
        a, b = sorted(topology_of(self._network).owners[qubit] for qubit in pair.qubits)
        return a, b

    def _link_figure(self, pair: Step, figure: str) -> float:
        ends = self._ends(pair)
        value = getattr(topology_of(self._network).links[ends], figure)
        if value is None:
            raise MissingFigure(
                f"link {topology_of(self._network).link_title(*ends)} has no {figure}"
            )
        return value

    def _gate_figure(self, step: Step, figure: str) -> float:
        value = getattr(self._calibration.get((step.name, step.qubits)), figure, None)
        if value is not None:
            return value
        qpu = topology_of(self._network).owners[step.qubits[0]]
        title = topology_of(self._network).qpu_title(qpu)
        if not self._network.qpus[qpu].calibration:
            raise MissingFigure(f"{title} has no calibration")
        if step.name == "reset":
            # Backends often give no figures for a reset. The estimate says that it left them out.
            self.missing_for_resets.add(figure)
            return 0.0
        local = [qubit - topology_of(self._network).offsets[qpu] for qubit in step.qubits]
        raise MissingFigure(f"{title} has no {figure} for {step.name} on its qubits {local}")
