"""How a Qiskit circuit holds what only Stim can say: noise, tags, detectors and observables.

What belongs to some qubits at some moment, such as noise, is a barrier with Stim's text as its
label. Every tool leaves a barrier in its place, and one may span QPUs. A tag, or the chance that a
measurement errs, is the label of that instruction. All else is a list of notes in the metadata.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction, Instruction, Measure, Operation, QuantumCircuit

from qiskit_dqc._circuits.control_flow import walk
from qiskit_dqc._support.errors import DistributionError

NOTES_KEY, NOTES_VERSION = "dqc_stim", 1
PROMISE_KEY = "dqc_preserves_distance"
"""In the metadata of an output: whether the compiler promised that it has no new faults."""
ZERO_START_KEY = "dqc_zero_start"
"""In the metadata of an output that need be right only for the input |0...0>, and of no other."""
LABEL_PREFIX = "stim:"
MEASURED, PADDING, REPEAT = "M", "MPAD", "REPEAT"
DETECTOR, OBSERVABLE = "DETECTOR", "OBSERVABLE_INCLUDE"
PARITY = "measure_parity"
NO_TARGETS = "-"

_LINE = re.compile(r"([A-Z_0-9]+)(\[[^\]]*\])?(\([^)]*\))? ?([^#]*?)(?: #(\d+))?")


class Line(NamedTuple):
    """One instruction in Stim's text."""

    name: str
    tag: str = ""
    """With its brackets, as the arguments have theirs."""
    arguments: str = ""
    targets: str = ""
    """`{k}` stands for the barrier's qubit k. The empty text stands for all, in their order."""
    first_clbit: int | None = None
    """Of a heralded error, which has a clbit for each qubit."""

    @classmethod
    def parse(cls, text: str) -> Line:
        if (found := _LINE.fullmatch(text)) is None:
            raise DistributionError(f"The circuit is annotated with {text!r}, which is not Stim.")
        name, tag, arguments, targets, clbit = found.groups("")
        return cls(name, tag, arguments, targets, int(clbit) if clbit else None)

    @property
    def head(self) -> str:
        return self.name + self.tag + self.arguments

    def on(self, qubits: Sequence[int]) -> str:
        """Its text, for a barrier on these qubits."""
        if self.targets == NO_TARGETS or self.name == "TICK":
            return self.head
        return f"{self.head} {self.targets.format(*qubits) or ' '.join(map(str, qubits))}"

    def __str__(self) -> str:
        clbit = "" if self.first_clbit is None else f"#{self.first_clbit}"
        return " ".join(filter(None, [self.head, self.targets, clbit]))


def label_of(lines: Iterable[Line]) -> str:
    return LABEL_PREFIX + "\n".join(map(str, lines))


def is_annotated(instruction: CircuitInstruction) -> bool:
    return (instruction.label or "").startswith(LABEL_PREFIX)


def lines_of(instruction: CircuitInstruction) -> list[Line]:
    """Those in its label. Only a chain of correlated errors has several."""
    if not is_annotated(instruction):
        return []
    return list(map(Line.parse, instruction.label.removeprefix(LABEL_PREFIX).split("\n")))


class Note(NamedTuple):
    """An instruction that concerns the measurement record, or no moment of any qubit.

    `MEASURED` lists the clbits that come next in the record, and `PADDING` constant entries. The
    targets of a detector or an observable count back from the record's end, where 1 is the latest.
    Those of `QUBIT_COORDS` are logical qubits. Each `REPEAT` belongs to the next for loop of its
    block, and has the number of iterations as its one target.
    """

    line: Line
    targets: list[int]
    body: Sequence[Note] = ()


def with_notes(metadata: dict[str, Any], notes: Sequence[Note]) -> dict[str, Any]:
    """They are kept as plain lists, which QPY can save."""

    def plain(note: Note) -> list[Any]:
        return [note.line.head, list(note.targets), *map(plain, note.body)]

    return {**metadata, NOTES_KEY: {"version": NOTES_VERSION, "notes": list(map(plain, notes))}}


def has_zero_start(circuit: QuantumCircuit) -> bool:
    return circuit.metadata.get(ZERO_START_KEY) is True


def set_zero_start(circuit: QuantumCircuit, zero_start: bool) -> None:
    if zero_start:
        circuit.metadata[ZERO_START_KEY] = True
    else:
        circuit.metadata.pop(ZERO_START_KEY, None)


def has_notes(circuit: QuantumCircuit) -> bool:
    return NOTES_KEY in circuit.metadata


def notes_of(circuit: QuantumCircuit) -> list[Note]:
    """There are none unless the circuit came from Stim."""

    def note(entry: Sequence[Any]) -> Note:
        head, targets, *body = entry
        return Note(Line.parse(head), list(map(int, targets)), list(map(note, body)))

    stored = circuit.metadata.get(NOTES_KEY, {"version": NOTES_VERSION, "notes": []})
    try:
        if stored["version"] != NOTES_VERSION:
            raise DistributionError(
                f"The circuit's detectors are stored in version {stored['version']!r}, and this "
                f"release reads version {NOTES_VERSION}: upgrade qiskit-dqc."
            )
        return list(map(note, stored["notes"]))
    except (KeyError, TypeError, ValueError):
        raise DistributionError(
            f"The circuit's metadata[{NOTES_KEY!r}] is damaged: read its Stim circuit again."
        ) from None


def all_notes(notes: Sequence[Note]) -> Iterator[Note]:
    """Each once, with those in loops."""
    for note in notes:
        yield note
        yield from all_notes(note.body)


def has_detectors(circuit: QuantumCircuit) -> bool:
    return any(note.line.name == DETECTOR for note in all_notes(notes_of(circuit)))


def needs_stim(circuit: QuantumCircuit) -> bool:
    """Whether it has annotations that would be lost in OpenQASM."""
    if not has_notes(circuit):
        return False
    names = {note.line.name for note in all_notes(notes_of(circuit))}
    return bool(names - {MEASURED, REPEAT}) or any(is_annotated(item) for item, _ in walk(circuit))


class ParityMeasurement(Instruction):
    """Measure the product of Z on all its qubits, and nothing else of them."""

    def __init__(self, num_qubits: int, label: str | None = None) -> None:
        super().__init__(PARITY, num_qubits, 1, [], label=label)

    def _define(self) -> None:
        definition, others = QuantumCircuit(self.num_qubits, 1), range(1, self.num_qubits)
        definition.cx(others, 0)
        definition.append(Measure(label=self.label), [0], [0])
        definition.cx(others, 0)
        self.definition = definition


def is_parity_measurement(operation: Operation) -> bool:
    """Also one that has been through QPY, which keeps only its name and its definition."""
    if operation.name != PARITY or operation.num_qubits < 2:
        return False
    if isinstance(operation, ParityMeasurement):
        return True
    own = getattr(operation, "definition", None)
    return own is not None and own == ParityMeasurement(operation.num_qubits).definition
