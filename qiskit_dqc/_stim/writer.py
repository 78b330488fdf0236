"""A distributed circuit as Stim's text, with the noise of its network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import stim
from qiskit.circuit import QuantumCircuit
from qiskit.circuit.library import UnitaryGate

from qiskit_dqc._circuits.annotations import (
    PADDING,
    PARITY,
    REPEAT,
    Line,
    Note,
    all_notes,
    has_zero_start,
    is_parity_measurement,
    lines_of,
    notes_of,
)
from qiskit_dqc._circuits.conditions import cells_in
from qiskit_dqc._circuits.definitions import definition_of
from qiskit_dqc._circuits.epr import EPR
from qiskit_dqc._circuits.operations import is_noise, is_unbound, primitives_of
from qiskit_dqc._circuits.registers import num_user_clbits
from qiskit_dqc._circuits.size import check_depth
from qiskit_dqc._circuits.stim_input import OutputTag
from qiskit_dqc._circuits.tree import VACATED, Tree, TreeNode, flattened, tree_with_instructions
from qiskit_dqc._emit.assemble import Added
from qiskit_dqc._estimates.figures import MissingFigure
from qiskit_dqc._estimates.timing import Timer
from qiskit_dqc._estimates.waits import NO_WAITS, Waits, waits_in, with_vacated_qubits_marked
from qiskit_dqc._files.record import layouts_of
from qiskit_dqc._network import Network
from qiskit_dqc._network.noise import has_decay
from qiskit_dqc._stim.gates import StimGates, as_parity, clifford_gates, pauli_channel
from qiskit_dqc._stim.noise import NetworkNoise, parts_of_product
from qiskit_dqc._stim.record import NoteWriter, Record
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_UNROLLED_STIM
from qiskit_dqc._support.process import collector_paused
from qiskit_dqc._support.wording import printable

_UNTAGGED = Line("")
_INDENT = "    "


class _Text(NamedTuple):
    lines: list[str]
    clbits: list[int]
    """That of each measurement among them."""


@collector_paused()
def stim_text(circuit: QuantumCircuit, network: Network, added: Added | None) -> str:
    """`added` tells the compiler's instructions from the user's, which may bring their noise."""
    notes, layouts = notes_of(circuit), layouts_of(circuit)
    tree = tree_with_instructions(
        with_vacated_qubits_marked(circuit) if has_decay(network) else circuit
    )
    tree = _in_small_gates(tree, 0)
    brings_noise = any(map(_is_own_noise, flattened(tree))) or any(
        note.line.name == PADDING and note.line.arguments for note in all_notes(notes)
    )
    noisy = set(_marked(tree, added) if brings_noise else _all_but_feedback(tree))
    written = {clbit for node in flattened(tree) for clbit in node.writes if isinstance(clbit, int)}
    writer = _Writer(NetworkNoise(network), noisy, Record(notes, layouts[0], written))
    text = writer.block(tree, writer.waits_in(tree), notes)
    tag = OutputTag(
        circuit.num_qubits, *layouts, num_user_clbits(circuit), text.clbits, has_zero_start(circuit)
    )
    return "\n".join([*text.lines, f"I[{tag}]", ""])


def _in_small_gates(tree: Tree, depth: int) -> Tree:
    """Each instruction that only has a definition gets that as its one body, as a box has."""
    for node in tree:
        if node.bodies:
            for body in node.bodies:
                _in_small_gates(body, depth)
        elif not _is_primitive(node):
            check_depth(depth + 1, node.name)
            if (definition := definition_of(node.instruction.operation)) is not None:
                inside = tree_with_instructions(definition, node)
                node.bodies = (_in_small_gates(inside, depth + 1),)
    return tree


def _is_primitive(node: TreeNode) -> bool:
    if node.instruction.is_standard_gate() or node.name in ("measure", "reset", "delay", EPR):
        return True
    operation = node.instruction.operation
    is_small = isinstance(operation, UnitaryGate) and len(node.qubits) <= 2
    return is_small or node.instruction.is_directive() or is_parity_measurement(operation)


def _is_own_noise(node: TreeNode) -> bool:
    if node.instruction.is_standard_gate() or node.bodies:
        return False
    lines = lines_of(node.instruction)
    return is_noise(node.instruction.operation) or any(
        line.arguments and stim.gate_data(line.name).is_noisy_gate for line in lines
    )


def _marked(tree: Tree, added: Added | None) -> Iterator[TreeNode]:
    if added is None:
        return
    nodes = (node for node in tree if node.name != VACATED)
    for position, (node, flag) in enumerate(zip(nodes, added.flags, strict=False)):
        if flag and not node.bodies:
            yield node
        for body, inner in zip(node.bodies, added.bodies.get(position, ()), strict=False):
            yield from _marked(body, inner)


def _all_but_feedback(tree: Tree) -> Iterator[TreeNode]:
    """Machines that run codes keep Pauli corrections in software, where nothing fails."""
    for node in tree:
        if not node.bodies:
            yield node
        elif node.name != "if_else":
            for body in node.bodies:
                yield from _all_but_feedback(body)


def _refusal(node: TreeNode, reason: str) -> DistributionError:
    return DistributionError(
        f"Stim cannot hold the {printable(node.name)} on qubits {list(node.qubits[:8])}: {reason}."
    )


def _joined(qubits: Sequence[int]) -> str:
    return " ".join(map(str, qubits))


def _add_channel(name: str, chance: float, on: Sequence[int], lines: list[str]) -> None:
    if chance:
        # Stim's error models refuse more than the noise that leaves nothing of the state.
        most = 1.0 if name == "X_ERROR" else 1 - 0.25 ** len(on)
        lines.append(f"{name}({min(chance, most):.12g}) {_joined(on)}")


class _Writer:
    def __init__(self, noise: NetworkNoise, noisy: set[TreeNode], record: Record) -> None:
        self._noise, self._noisy, self._record = noise, noisy, record
        self._gates: dict[object, StimGates | None] = {}
        self._unrolled = 0

    def waits_in(self, tree: Tree) -> Waits:
        """Only instructions that get noise take time. The user's own noise covers the rest."""
        figures = self._noise.figures
        if not has_decay(figures.network):
            return NO_WAITS

        def seconds(node: TreeNode) -> float:
            is_timed = node in self._noisy and node.name != VACATED
            return self._noise.seconds(node) if is_timed else 0.0

        try:
            return waits_in(tree, Timer(figures, seconds, with_periods=True))._replace(at_end=())
        except MissingFigure as missing:
            raise DistributionError(
                f"The decay of waiting qubits cannot be written, as {missing}: give that figure, "
                "or leave out t1 and t2."
            ) from None

    def block(self, tree: Tree, waits: Waits, notes: Sequence[Note]) -> _Text:
        text = _Text([], [])
        noted = NoteWriter(notes, self._record, text.lines)
        self._write(tree, waits, text, noted)
        noted.close()
        return text

    def _write(self, tree: Tree, waits: Waits, text: _Text, noted: NoteWriter) -> None:
        for position, node in enumerate(tree):
            if position in waits.before:
                text.lines.extend(self._noise.decay(waits.before[position]))
            inside = waits.inside.get(position, [NO_WAITS])[0]
            if node.name == "for_loop" and node.bodies:
                self._loop(node, inside, text, noted.take_loop(node.repeats))
            elif node.name == "if_else" and node.bodies:
                text.lines.extend(self._feedback(node))
            elif not node.bodies:
                self._instruction(node, text)
            elif node.name == "box" or not node.instruction.is_control_flow():
                self._write(node.bodies[0], inside, text, noted)
            else:
                raise _refusal(node, "its only control flow is a for loop, and Pauli feedback")
            noted.catch_up()
        text.lines.extend(self._noise.decay(waits.at_end))

    def _loop(self, node: TreeNode, waits: Waits, text: _Text, note: Note | None) -> None:
        """An iteration that reads results from before the loop is written out on its own."""
        record, earliest = self._record, self._record.earliest
        start, first, left = record.position.output, list[_Text](), node.repeats
        while left:
            begun = record.position
            record.earliest = begun.output
            body = self.block(node.bodies[0], waits, note.body if note else ())
            earliest = min(earliest, record.earliest)
            if record.earliest >= start or record.position.output == start:
                record.repeat(begun, left - 1)
                break
            first.append(body)
            left -= 1
            self._unrolled += len(body.lines)
            if self._unrolled > MAX_UNROLLED_STIM:
                raise _refusal(node, "it reads early results, and is too long to be unrolled")
        while left and first and first[-1] == body:
            left += bool(first.pop())
        record.earliest = earliest
        for each in first:
            text.lines.extend(each.lines)
            text.clbits.extend(each.clbits)
        if left:
            head = note.line.head if note else REPEAT
            text.lines.extend([f"{head} {left} {{", *(_INDENT + e for e in body.lines), "}"])
            text.clbits.extend(body.clbits)

    def _feedback(self, node: TreeNode) -> Iterator[str]:
        condition = node.instruction.operation.condition
        if (parity := as_parity(condition)) is None:
            raise _refusal(node, "its condition is neither one bit nor an XOR of bits")
        number = dict(zip(cells_in(condition), node.reads, strict=False))
        clbits = (number[bit] for bit in parity[0])
        controls = [t for c in clbits if isinstance(c, int) and (t := self._record.read(c))]
        for body, is_inverted in zip(node.bodies, (parity[1], not parity[1]), strict=False):
            for inner in body:
                if inner.name in ("barrier", VACATED) and not lines_of(inner.instruction):
                    continue
                tag = self._line(inner).tag
                for name, on in self._gates_of(inner) or [("", ())]:
                    if name not in ("I", "II", "X", "Y", "Z"):
                        raise _refusal(
                            node, f"it runs {inner.name}, and feedback takes only Paulis"
                        )
                    if not name.startswith("I"):
                        qubit = inner.qubits[on[0]]
                        yield from [f"{name}{tag} {qubit}"] * is_inverted
                        yield from (f"C{name}{tag} {control} {qubit}" for control in controls)

    def _instruction(self, node: TreeNode, text: _Text) -> None:
        name, instruction, lines = node.name, node.instruction, text.lines
        on = _joined(node.qubits)
        if name in (VACATED, "delay", "global_phase"):
            return
        if name == "barrier":
            self._barrier(node, text)
        elif name == EPR:
            lines += [f"H[{EPR}] {node.qubits[0]}", f"CX[{EPR}] {on}"]
            self._add_noise("DEPOLARIZE1", node, node.qubits[1:], lines)
        elif name in ("measure", PARITY) and node.clbits:
            self._measurement(node, text)
        elif name == "reset":
            lines.append(f"R{self._line(node).tag} {on}")
            self._add_noise("X_ERROR", node, node.qubits, lines)
        elif (gates := self._gates_of(node)) is not None:
            tag = self._line(node).tag
            lines += [f"{g}{tag} {_joined([node.qubits[k] for k in at])}" for g, at in gates]
            self._add_noise(f"DEPOLARIZE{len(node.qubits)}", node, node.qubits, lines)
        elif is_noise(instruction.operation):
            if (channel := pauli_channel(instruction.operation)) is None:
                raise _refusal(node, "it is no Pauli channel on one or two qubits")
            lines.append(f"{channel} {_joined(node.qubits[::-1])}")
        elif primitives := primitives_of(instruction.operation):
            raise _refusal(node, f"write it as {' and '.join(primitives)}")
        else:
            raise _refusal(node, "it is no Clifford gate, measurement or reset")

    def _barrier(self, node: TreeNode, text: _Text) -> None:
        for line in lines_of(node.instruction) or [Line("TICK")]:
            text.lines.append(line.on(node.qubits))
            if line.first_clbit is not None:
                self._measured(range(line.first_clbit, line.first_clbit + len(node.qubits)), text)

    def _measurement(self, node: TreeNode, text: _Text) -> None:
        line, on = self._line(node), node.qubits
        # No calibration has a product, so it gets the figures of the parts of its definition.
        joins, measure = ([], node) if len(on) == 1 else parts_of_product(node)
        is_noisy = node in self._noisy
        chance = self._noise.chance(measure) if is_noisy else 0.0
        decoration = line.tag + (f"({chance:.12g})" if chance else line.arguments)
        product = "*".join(f"Z{qubit}" for qubit in on)
        text.lines.append(f"MPP{decoration} {product}" if on[1:] else f"M{decoration} {on[0]}")
        self._measured(node.clbits, text)
        for qubit, join in zip(on, joins[:1] + joins if is_noisy else (), strict=False):
            _add_channel("DEPOLARIZE1", self._noise.chance(join), [qubit], text.lines)

    def _measured(self, clbits: Sequence[int], text: _Text) -> None:
        for clbit in clbits:
            self._record.write(clbit)
            text.clbits.append(clbit)

    def _add_noise(self, name: str, node: TreeNode, on: Sequence[int], lines: list[str]) -> None:
        if node in self._noisy:
            _add_channel(name, self._noise.chance(node), on, lines)

    @staticmethod
    def _line(node: TreeNode) -> Line:
        return next(iter(lines_of(node.instruction)), _UNTAGGED)

    def _gates_of(self, node: TreeNode) -> StimGates | None:
        instruction = node.instruction
        is_standard = instruction.is_standard_gate()
        key = (node.name, *instruction.params) if is_standard else node
        if key not in self._gates:
            operation = instruction.operation
            is_known = (is_standard and not is_unbound(operation)) or isinstance(
                operation, UnitaryGate
            )
            is_small = is_known and 0 < len(node.qubits) <= 2
            self._gates[key] = clifford_gates(operation.to_matrix()) if is_small else None
        return self._gates[key]
