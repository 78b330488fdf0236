"""Run the checks of a code in turn, and put their findings into one report."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import DETECTOR, OBSERVABLE, PADDING, REPEAT, has_notes
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._support.wording import counted
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.codes.detectors import Parities, compare
from qiskit_dqc._verify.codes.faults import new_faults
from qiskit_dqc._verify.codes.loops import (
    Parts,
    Section,
    aligned,
    clipped,
    count_detectors,
    is_note,
)
from qiskit_dqc._verify.codes.ops import Block, Kind, Op, total, unrolled, with_repeats
from qiskit_dqc._verify.codes.proof import Boundary, Prover
from qiskit_dqc._verify.codes.reading import Reading
from qiskit_dqc._verify.report import Different, Undecided, VerificationReport, inputs_title
from qiskit_dqc._verify.thresholds import FEW_OPS

_CHECKED_NOTES = DETECTOR, OBSERVABLE, PADDING, REPEAT
"""A REPEAT is an op only if the circuit lacks its loop."""


def _from_zero(ops: Block, qubits: Sequence[int]) -> Block:
    """After resets, every input is |0...0>."""
    return [*(Op(Kind.RESET, (qubit,), name="start in |0>") for qubit in qubits), *ops]


class CodeCheck:
    def __init__(
        self,
        original: QuantumCircuit,
        distributed: QuantumCircuit,
        network: Network,
        layouts: tuple[Sequence[int], Sequence[int]],
        zero_start: bool,
        limits: ResourceLimits,
    ) -> None:
        want = Reading(original, (), limits)
        got = Reading(distributed, topology_of(network).owners, limits)
        self._ops: tuple[Block, Block] = want.ops, got.ops
        if zero_start:
            self._ops = (
                _from_zero(want.ops, range(original.num_qubits)),
                _from_zero(got.ops, layouts[0]),
            )
        self._num_clbits, self._limits, self._zero_start = original.num_clbits, limits, zero_start
        self._is_stim = has_notes(original)
        self._has_stray_notes = want.has_stray_notes or got.has_stray_notes
        self._obstacle = (want.obstacle and f"{want.obstacle} of the original") or (
            got.obstacle and f"{got.obstacle} of the distributed circuit"
        )
        spare = frozenset(range(distributed.num_qubits)) - set(layouts[0])
        self._start = Boundary(tuple(enumerate(layouts[0])), spare)
        self._end = Boundary(tuple(enumerate(layouts[1])))

    def report(
        self, usual: Callable[[], VerificationReport], *, proves: bool, preserves_distance: bool
    ) -> VerificationReport:
        """`usual` decides equivalence where the flows may not, or cannot. Raises `Different`."""
        try:
            lines, stop = self._compare_detectors(), ""
        except Undecided as reason:  # The gates may still show a difference.
            lines, stop = [], str(reason)
        report = self._by_flows() if proves and not self._obstacle else None
        if report is None:
            report = usual()
            if self._has_stim_paulis():
                lines.append("not compared: sweep bits, and the Pauli targets of observables")
        if not report:
            return report
        report = replace(report, checked=(*report.checked, *lines))
        if stop:
            return replace(report, verdict="undecided", reason=stop, proved=False)
        if preserves_distance or count_detectors(self._ops[0]):
            return self._with_faults(report, preserves_distance)
        return report

    @cached_property
    def _parts(self) -> Parts:
        return aligned(*self._ops, self._num_clbits, self._limits)

    @cached_property
    def _short(self) -> Section:
        """Both circuits unrolled, with long loops clipped."""
        blocks: tuple[Block, Block] = self._ops
        if total(blocks[0]) > FEW_OPS or total(blocks[1]) > 4 * FEW_OPS:
            blocks = clipped(self._parts, self._ops)
        self._limits.check_unrolled_size(max(map(total, blocks)))
        return Section(*(list(unrolled(block)) for block in blocks))

    @cached_property
    def _parities(self) -> Parities:
        return Parities(self._short.want)

    def _compare_detectors(self) -> list[str]:
        ops = (op for block in self._ops for op, _ in with_repeats(block))
        if not any(op.kind is Kind.INCLUDE or is_note(op, *_CHECKED_NOTES) for op in ops):
            return []
        if self._has_stray_notes:
            raise Undecided("The loops of a circuit no longer match its detectors and observables.")
        want, got = map(count_detectors, self._ops)
        if want != got:
            raise Different(
                f"The distributed circuit has {counted(got, 'detector')}, the original {want}."
                + self._first_changed_detector()
            )
        compare(self._parities, Parities(self._short.got), self._num_clbits)
        observables = len(self._parities.observables)
        counts = f"{counted(want, 'detector')} and {counted(observables, 'observable')}"
        return [f"detectors: {counts} include the same results"] * bool(want or observables)

    def _first_changed_detector(self) -> str:
        try:
            compare(self._parities, Parities(self._short.got), self._num_clbits)
        except Different as first:
            return f" {first}"
        except Undecided:
            pass
        return ""

    def _has_stim_paulis(self) -> bool:
        return any(
            op.kind is Kind.INCLUDE or (op.kind is Kind.FEEDBACK and min(op.data[1], default=0) < 0)
            for block in self._ops
            for op, _ in with_repeats(block)
        )

    def _by_flows(self) -> VerificationReport | None:
        prover = Prover(self._start, self._end, self._num_clbits, self._limits)
        try:
            how = prover.prove(*self._ops, lambda: self._parts)
        except (Different, Undecided):
            if self._is_stim:
                raise
            return None  # Without Stim's record, only the last value of each clbit counts.
        inputs = inputs_title(self._zero_start)
        line = f"proof: the same stabilizer flows, for {inputs} and all outcomes{how}"
        return VerificationReport("equivalent", "", "proof", (line,), proved=True)

    def _with_faults(self, report: VerificationReport, is_binding: bool) -> VerificationReport:
        if self._obstacle:
            line = f"faults: not checked, as {self._obstacle} is no stabilizer operation"
            return replace(report, checked=(*report.checked, line))
        try:
            count, faults = new_faults(
                self._short, self._parities, self._end, self._num_clbits, self._limits
            )
        except Undecided as stop:
            if not is_binding:
                return replace(report, checked=(*report.checked, f"faults: not checked. {stop}"))
            reason = f"The circuits act alike, but their faults were not compared. {stop}"
            return replace(report, verdict="undecided", reason=reason, proved=False)
        report = replace(report, new_faults=tuple(faults))
        flipped = "detectors and observables" if self._parities.detectors else "flows"
        length, is_clipped = count_detectors(self._short.want), self._is_clipped()
        scope = ", with long loops clipped to a few iterations" * is_clipped
        scope += f" ({counted(length, 'detector')})" * bool(is_clipped and length)
        if count and is_binding:
            reason = (
                f"The circuits act alike, but the distributed one has {counted(count, 'new fault')}"
                f"{scope}, so it may have a lower distance. {faults[0]} No single fault of the "
                "original does that."
            )
            return replace(report, verdict="different", reason=reason, proved=False)
        line = (
            f"faults: {count or 'none'} new, by the {flipped} that they flip, among all Paulis on "
            f"one qubit or around a two-qubit operation, and all wrong results{scope}"
        )
        return replace(report, checked=(*report.checked, line))

    def _is_clipped(self) -> bool:
        def size(block: Block) -> int:
            return total(block, lambda op: op.kind is not Kind.SKIP)

        return size(self._short.got) < size(self._ops[1])
