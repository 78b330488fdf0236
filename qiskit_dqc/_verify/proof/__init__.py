"""Prove that a distributed circuit acts like its original, at any width and with no hint."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._support.process import collector_paused
from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.definitions import CheckedDefinitions
from qiskit_dqc._verify.proof.bodies import compare_with_states
from qiskit_dqc._verify.proof.comparison import ComparisonSettings, compare
from qiskit_dqc._verify.proof.lives import wire_maps
from qiskit_dqc._verify.proof.preparations import StateReader, StateReading, with_either_states
from qiskit_dqc._verify.proof.states import compare_from_zero
from qiskit_dqc._verify.proof.ways import Way, in_any_way
from qiskit_dqc._verify.reduction.blocks import Reduced, reduced
from qiskit_dqc._verify.reduction.controls import CubeReader
from qiskit_dqc._verify.reduction.ops import Unexplained
from qiskit_dqc._verify.reduction.reducer import ReductionContext
from qiskit_dqc._verify.reduction.steps import steps_of
from qiskit_dqc._verify.report import inputs_title
from qiskit_dqc._verify.thresholds import LARGEST_TERM


@collector_paused()
def prove(
    original: QuantumCircuit,
    distributed: QuantumCircuit,
    network: Network,
    layouts: tuple[Sequence[int], Sequence[int]],
    zero_start: bool,
    tolerance: float,
    limits: ResourceLimits,
    definitions: CheckedDefinitions | None = None,
) -> str:
    """Say what was proved. Otherwise raise `Undecided`, since giving up shows no difference."""
    if distributed.num_clbits < original.num_clbits:
        raise Unexplained("has fewer clbits than the original")
    attempt = partial(
        _prove, original, distributed, network, layouts, tolerance, limits, definitions
    )
    return with_either_states(zero_start, lambda states: in_any_way(partial(attempt, states)))


def _prove(
    original: QuantumCircuit,
    distributed: QuantumCircuit,
    network: Network,
    layouts: tuple[Sequence[int], Sequence[int]],
    tolerance: float,
    limits: ResourceLimits,
    definitions: CheckedDefinitions | None,
    states: StateReading,
    way: Way,
) -> str:
    budget, owners = ErrorBudget(tolerance), topology_of(network).owners
    bits = frozenset(range(original.num_clbits, distributed.num_clbits))
    reader = CubeReader(limits, budget, way.controls, owners=owners, definitions=definitions)
    steps = way.steps(reader.flatten(distributed), distributed.num_qubits, bits, layouts[0])

    qubits, no_bits = range(original.num_qubits), frozenset[int]()
    reader = StateReader(limits, budget, reader, states)
    own_steps = steps_of(reader.flatten(original), qubits, no_bits)
    wanted = reduced(
        own_steps, qubits, qubits, ReductionContext(no_bits, budget, limits, keeps_gates=True)
    )
    # After a reset, a free qubit may be a logical one. The compiler may add some for a state.
    has_resets = wanted.num_wires > len(qubits) or states.has_states
    context = ReductionContext(bits, budget, limits, keeps_gates=has_resets)
    found = way.reduced(steps, layouts, context, wanted)

    _compare(wanted, found, original.num_qubits, states, ComparisonSettings(budget, limits))
    values = " and all values of the parameters" if reader.has_parameters else ""
    if budget.bounds_terms:
        values += f" that keep each term of an angle below {LARGEST_TERM:,}"
    return (
        f"proof: the same map on {inputs_title(states.zero_start)}, in all measurement "
        f"branches{values}, to within a distance of {budget.spent:.2g}"
    )


def _compare(
    wanted: Reduced, found: Reduced, width: int, states: StateReading, given: ComparisonSettings
) -> None:
    zero_start, spent = states.zero_start, given.budget.spent
    if not (zero_start or states.has_states):
        _compare_in_any_way(wanted, found, width, False, given)
        return
    try:
        settings = replace(given, compare_bodies=compare_with_states)
        compare_from_zero(wanted, found, width, zero_start, settings)
    except Unexplained as failure:
        if states.has_states:
            raise
        # If the circuits begin with the same gates, there are more ways to compare them.
        given.budget.spent = spent
        try:
            _compare_in_any_way(wanted, found, width, zero_start, given)
        except Unexplained:
            raise failure from None


def _compare_in_any_way(
    wanted: Reduced, found: Reduced, width: int, zero_start: bool, given: ComparisonSettings
) -> None:
    """The first way names the first instruction that it cannot explain, so its failure counts."""
    # A wire that nothing acts on changes nothing.
    num_wires = max(wanted.num_wires, found.num_wires)
    wanted, found = (each._replace(num_wires=num_wires) for each in (wanted, found))
    budget, spent, failures = given.budget, given.budget.spent, []
    inputs = {wire: wire for wire in range(0 if zero_start else width)}
    outputs = dict(zip(wanted.outputs, found.outputs, strict=True))
    for fuses, from_start in product((False, True), (True, False)):
        for guessed in wire_maps(wanted, found, width, at_start=from_start):
            budget.spent = spent
            starts, ends = (guessed, outputs) if from_start else (inputs, guessed)
            settings = ComparisonSettings(budget, given.limits, from_start, fuses)
            try:
                compare(wanted.ops, found.ops, starts, ends, settings)
            except Unexplained as failure:
                failures.append(failure)
            else:
                return
    raise failures[0]
