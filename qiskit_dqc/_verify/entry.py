"""`verify`: read the arguments, audit, and hand the circuits to a method that can decide."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import PROMISE_KEY, has_detectors, has_notes, has_zero_start
from qiskit_dqc._circuits.qdrift import with_drawn_terms
from qiskit_dqc._circuits.size import TooManyGates
from qiskit_dqc._circuits.stim_input import as_qiskit
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._support.checks import flag, is_listing, is_one_of, real_number, whole_number
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._verify.audit import audit
from qiskit_dqc._verify.binding import Binding, UnsuitableValues
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.instructions import check_gate_count
from qiskit_dqc._verify.prepare import prepare
from qiskit_dqc._verify.report import Different, Undecided, VerificationReport

if TYPE_CHECKING:
    import stim

METHODS = ("automatic", "proof", "simulation", "stabilizer", "matrix_product_state", "statevector")

_OBSTACLES = Undecided, TooManyGates, RecursionError, OverflowError
_OTHER_DRAW = (
    "A qDRIFT evolution draws its terms at random, so the two circuits may hold different draws. "
    "To fix the draw, append the gate's definition in its place. For one draw:"
)
_Circuits = tuple[QuantumCircuit, QuantumCircuit, Network, tuple[list[int], list[int]], bool]
"""The original, the distributed circuit, its network, its layouts, and `zero_start`."""


def verify(
    original: QuantumCircuit | stim.Circuit,
    distributed: QuantumCircuit | stim.Circuit,
    network: Network,
    *,
    method: str = "automatic",
    tolerance: float = 1e-5,
    time_limit: float = 120.0,
    memory_limit_mb: float = 2048.0,
    seed: int = 0,
    initial_layout: Sequence[int] | None = None,
    final_layout: Sequence[int] | None = None,
    preserve_distance: bool | None = None,
    zero_start: bool = False,
) -> VerificationReport:
    """Check that a distributed circuit keeps the rules of its network and acts like the original.

    It first audits the rules, such as that only `epr` acts on two QPUs. It then looks for a proof
    of equivalence, which works at any width. If it finds none, it simulates both circuits, on Stim
    if they are Clifford and otherwise on Aer. Their final states, clbits and chances of outcomes
    are compared through the layouts, over both outcomes of each measurement that teleportation
    adds. Noise and global phase are ignored.

    A Stim circuit is proved by its stabilizer flows, with each loop's body taken once. Its
    detectors and observables must include the same results. It is also searched for new faults:
    single faults that flip a set of detectors and observables which none in the original flips.

    It takes no hint from the compiler, so it also judges circuits that you edited or wrote.

    Args:
        original: The circuit before distribution, from Qiskit or Stim.
        distributed: The circuit on the network's qubits, such as `DistributionResult.circuit`,
            or what `DistributionResult.to_stim` gives.
        network: The network that it is meant to run on.
        method: `"automatic"` tries the proof and then simulation. `"proof"` and `"simulation"`
            each ask for one of the two. `"stabilizer"`, `"matrix_product_state"` and
            `"statevector"` name a simulator.
        tolerance: The distance between two final states that still counts as equal. For a circuit
            compiled with `max_error`, pass at least that.
        time_limit: The seconds after which the verdict is `"undecided"`.
        memory_limit_mb: The megabytes that the simulated states may take.
        seed: Picks a simulation's inputs, branches and values of unbound parameters.
        initial_layout: The physical qubit on which each qubit of `original` starts. By default it
            is read from `distributed.layout`.
        final_layout: The physical qubit on which each ends, with the same default.
        preserve_distance: Whether a new fault makes the verdict `"different"`. By default it does
            if the compiler promised to preserve the distance. If `distributed` does not say, it
            does if `original` has detectors.
        zero_start: Whether to check only the input `|0...0>`, which the report then says. An
            output that was compiled with `zero_start` needs this.

    Returns:
        A report that is true only for the verdict `"equivalent"`. A difference raises no error.

    Raises:
        DistributionError: If an argument is invalid, or the layouts are unknown.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, distribute, verify
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.h(0), circuit.cp(0.7, 0, 1)
        >>> network = Network.line(2, data_qubits=1)
        >>> report = verify(circuit, distribute(circuit, network).circuit, network)
        >>> report.verdict, report.proved
        ('equivalent', True)
    """
    original, distributed = as_qiskit(original), as_qiskit(distributed, distributed=True)
    for name, circuit in (("original", original), ("distributed", distributed)):
        if not isinstance(circuit, QuantumCircuit):
            hint = ": pass its .circuit" if hasattr(circuit, "circuit") else ""
            raise DistributionError(
                f"{name} must be a QuantumCircuit, not a {type(circuit).__name__}{hint}."
            )
    checked_network(network)
    if not is_one_of(method, *METHODS):
        raise DistributionError(f"method must be one of {list(METHODS)}, not {method!r}.")
    tolerance = real_number(tolerance, "tolerance", 0, 1)
    seed = whole_number(seed, "seed", 0)
    limits = ResourceLimits(
        real_number(time_limit, "time_limit", 0), real_number(memory_limit_mb, "memory_limit_mb", 0)
    )
    layouts = _layouts(distributed, initial_layout, final_layout)
    if preserve_distance is None:
        preserve_distance = distributed.metadata.get(PROMISE_KEY, has_detectors(original))
    preserves = flag(preserve_distance, "preserve_distance")
    zero_start = flag(zero_start, "zero_start")

    try:
        for circuit in original, distributed:
            check_gate_count(circuit, unrolls_library=False)
        audited = audit(distributed, network, original.num_qubits, layouts)
        drawn = with_drawn_terms(original), with_drawn_terms(distributed)
    except Different as fault:
        return VerificationReport("different", str(fault), None, (), fault.qubits, fault.clbits)
    except (*_OBSTACLES, DistributionError) as stop:  # The search for draws builds definitions.
        return VerificationReport("undecided", _obstacle(stop))

    circuits = (*drawn, network, layouts, zero_start)
    has_draws = drawn[0] is not original or drawn[1] is not distributed
    decide = partial(_equivalence, circuits, method, tolerance, limits, seed, has_draws)
    if preserves or has_notes(original) or has_notes(distributed):
        report = _as_code(circuits, decide, method, preserves, limits)
    else:
        report = decide()
    if not (report or zero_start) and has_zero_start(distributed):
        hint = "It was compiled for the input |0...0> alone: to check that, pass zero_start=True."
        report = replace(report, reason=f"{report.reason} {hint}")
    return replace(report, checked=(audited, *report.checked), zero_start=zero_start)


def _as_code(
    circuits: _Circuits,
    decide: Callable[[], VerificationReport],
    method: str,
    preserves: bool,
    limits: ResourceLimits,
) -> VerificationReport:
    from qiskit_dqc._verify.codes import CodeCheck  # It loads SciPy.

    proves = method in ("automatic", "proof")
    ran = "proof" if proves else None
    try:
        check = CodeCheck(*circuits, limits)
        return check.report(decide, proves=proves, preserves_distance=preserves)
    except Different as fault:
        return VerificationReport("different", str(fault), ran, (), fault.qubits, fault.clbits)
    except _OBSTACLES as stop:
        return VerificationReport("undecided", _obstacle(stop), ran)


def _equivalence(
    circuits: _Circuits,
    method: str,
    tolerance: float,
    limits: ResourceLimits,
    seed: int,
    has_draws: bool,
) -> VerificationReport:
    unproved = ""
    if method in ("automatic", "proof"):
        # SciPy takes a moment to load, so only a call of `verify` may load it.
        from qiskit_dqc._verify.definitions import in_either_reading
        from qiskit_dqc._verify.proof import prove

        try:
            proof = in_either_reading(
                lambda reading: prove(*circuits, tolerance, limits, definitions=reading)
            )
            return VerificationReport("equivalent", "", "proof", (proof,), proved=True)
        except TooManyGates as stop:
            return VerificationReport("undecided", str(stop), "proof")
        except _OBSTACLES as stop:
            unproved = f"No proof: {_obstacle(stop)}"
        if method == "proof":
            return VerificationReport("undecided", unproved, "proof")

    report = _simulated(circuits, method, tolerance, limits, seed)
    if report.verdict == "different" and has_draws:
        report = VerificationReport("undecided", f"{_OTHER_DRAW} {report.reason}", report.method)
    if unproved and not report and report.reason not in unproved:
        report = replace(report, reason=f"{report.reason} {unproved}")
    notes = [unproved] if unproved and report else []
    return replace(report, checked=(*report.checked, *notes))


def _simulated(
    circuits: _Circuits, method: str, tolerance: float, limits: ResourceLimits, seed: int
) -> VerificationReport:
    # Aer and Stim take longer still.
    from qiskit_dqc._verify.methods import MethodRunner

    asked = "automatic" if method == "simulation" else method
    runner = MethodRunner(asked, tolerance, limits, np.random.default_rng(seed))
    try:
        binding = Binding(seed)
        runner.run(prepare(*circuits, limits, binding))
        for further in binding.on_further_ranges():
            with suppress(UnsuitableValues):
                runner.run(prepare(*circuits, limits, further))
    except Different as fault:
        return VerificationReport(
            "different", str(fault), runner.method, (), fault.qubits, fault.clbits
        )
    except _OBSTACLES as stop:
        return VerificationReport("undecided", _obstacle(stop), runner.method, runner.lines())
    return VerificationReport("equivalent", "", runner.method, runner.lines(), proved=runner.proved)


def _obstacle(stop: Exception) -> str:
    if isinstance(stop, RecursionError):
        return "Definitions, blocks or expressions nest too deep for Python's stack."
    if isinstance(stop, OverflowError):
        return f"A number in the circuits is too large: {stop}."
    return str(stop)


def _layouts(
    circuit: QuantumCircuit, initial: Sequence[int] | None, final: Sequence[int] | None
) -> tuple[list[int], list[int]]:
    if circuit.layout is not None:
        ends = circuit.layout.final_index_layout()
        # Not `filter_ancillas`, which fails in Qiskit 2.1 on a layout that went through QPY.
        starts = circuit.layout.initial_index_layout()[: len(ends)]
        initial = starts if initial is None else initial
        final = ends if final is None else final
    if initial is None or final is None:
        raise DistributionError(
            "The distributed circuit has no layout: pass the circuit that was compiled, "
            "or give both initial_layout and final_layout."
        )
    return (
        _checked_layout(initial, "initial_layout", circuit.num_qubits),
        _checked_layout(final, "final_layout", circuit.num_qubits),
    )


def _checked_layout(layout: object, what: str, size: int) -> list[int]:
    if not is_listing(layout):
        raise DistributionError(f"{what} must be a list of qubit indices, not {layout!r}.")
    if isinstance(layout, Mapping):
        layout = [layout.get(logical) for logical in range(len(layout))]
    qubits = [whole_number(qubit, f"A qubit in {what}", 0, size - 1) for qubit in layout]
    if len(set(qubits)) < len(qubits):
        raise DistributionError(f"{what} puts two logical qubits on one qubit: {qubits}.")
    return qubits
