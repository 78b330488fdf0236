"""The estimates of one distributed circuit, and their lines in a summary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.protocol_bits import num_user_clbits
from qiskit_dqc._emit.translation import to_native_gates
from qiskit_dqc._estimates.instructions import Instructions, plain_instructions
from qiskit_dqc._estimates.models import MissingFigure, RunModel
from qiskit_dqc._estimates.schedule import makespan
from qiskit_dqc._network import Network
from qiskit_dqc._network.target import network_target
from qiskit_dqc._plan.model import NOWHERE, Plan
from qiskit_dqc._plan.replicas import ReplicaTracker
from qiskit_dqc._program.model import Program
from qiskit_dqc._support.errors import DistributionError


@dataclass(frozen=True)
class Estimates:
    """What one run takes, and how well it goes. An estimate that lacks a figure is `None`."""

    epr_depth: int
    """The rounds of pairs that cannot overlap."""
    peak_replicas: tuple[int, ...]
    """The most replicas that each QPU holds at once, those of its own qubits included."""
    duration: float | None
    """Seconds, from the rates of the links and the durations of the gates."""
    link_duration: float | None
    """Seconds, if nothing but the pairs took time."""
    fidelity: float | None
    """The chance that no pair, gate, measurement or reset fails."""
    link_fidelity: float | None
    """The chance that no pair fails."""
    notes: dict[str, str]
    """Under an estimate's name, why it is `None` or what it leaves out."""

    def __str__(self) -> str:
        return "\n".join(
            [
                f"EPR depth: {self.epr_depth}",
                f"Peak replicas per QPU: {', '.join(map(str, self.peak_replicas))}",
                f"Duration: {self._described('duration', _as_time)}",
                f"Fidelity: {self._described('fidelity', '{:.4g}'.format)}",
            ]
        )

    def _described(self, name: str, written: Callable[[float], str]) -> str:
        whole, of_links = getattr(self, name), getattr(self, f"link_{name}")
        if whole is not None:
            return written(whole) + (f" ({self.notes[name]})" if name in self.notes else "")
        if of_links is None:
            return f"unknown ({self.notes[f'link_{name}']})"
        if not self.epr_depth:
            return f"unknown ({self.notes[name]})"
        return f"{written(of_links)} from the links alone ({self.notes[name]})"


def _as_time(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("us", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds * 1e9:.4g} ns"


def estimate(circuit: QuantumCircuit, network: Network, peaks: tuple[int, ...]) -> Estimates:
    """Estimate a run of a distributed circuit. `peaks` come from its plan."""
    items = plain_instructions(circuit)
    user_clbits = num_user_clbits(circuit)
    notes: dict[str, str] = {}

    def attempt(
        name: str, model: Callable[[Instructions], float], on: Instructions
    ) -> float | None:
        try:
            return model(on)
        except MissingFigure as missing:
            notes[name] = str(missing)
            return None

    links = RunModel(network, user_clbits, links_only=True)
    whole = RunModel(network, user_clbits, links_only=False)
    duration = fidelity = None
    native = items
    try:
        # `DistributedBackend` runs native gates. With no calibration, translating would be wasted.
        if any(qpu.calibration for qpu in network.qpus):
            native = plain_instructions(to_native_gates(circuit, network_target(network)))
    except DistributionError as error:
        notes["duration"] = notes["fidelity"] = str(error)
    else:
        duration = attempt("duration", whole.duration, native)
        fidelity = attempt("fidelity", whole.fidelity, native)
        for name, figure in ("duration", "duration"), ("fidelity", "error"):
            if figure in whole.missing_for_resets:
                notes.setdefault(name, f"resets are left out, as no {figure} is given for them")
    return Estimates(
        epr_depth=round(makespan(items, lambda item: item.name == "epr")),
        peak_replicas=peaks,
        duration=duration,
        link_duration=attempt("link_duration", links.duration, items),
        fidelity=fidelity,
        link_fidelity=attempt("link_fidelity", links.fidelity, items),
        notes=notes,
    )


def peak_replicas(program: Program, plan: Plan, num_qpus: int) -> tuple[int, ...]:
    """The most replicas that each QPU holds at once, those of its own qubits included."""
    peaks = [0] * num_qpus
    for body, its_plan in plan.walk(program):
        replicas = ReplicaTracker(body, its_plan.start)
        peaks = [max(peak, len(replicas.qubits_on[qpu])) for qpu, peak in enumerate(peaks)]
        for step in its_plan.steps:
            replicas.apply(step)
            if step.qpu != NOWHERE:
                peaks[step.qpu] = max(peaks[step.qpu], len(replicas.qubits_on[step.qpu]))
    return tuple(peaks)
