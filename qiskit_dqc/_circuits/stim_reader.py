"""A Stim circuit as a Qiskit circuit with annotations. Importing this module loads Stim."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from itertools import chain
from typing import Any

import stim
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    Clbit,
    ForLoopOp,
    IfElseOp,
    QuantumCircuit,
    QuantumRegister,
)

from qiskit_dqc._circuits.annotations import (
    DETECTOR,
    MEASURED,
    NO_TARGETS,
    OBSERVABLE,
    PADDING,
    REPEAT,
    Line,
    Note,
    ParityMeasurement,
    label_of,
    set_zero_start,
    with_notes,
)
from qiskit_dqc._circuits.epr import EPR, EPRGate
from qiskit_dqc._circuits.operations import STANDARD_GATES
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.registers import attach_layout, protocol_prefix
from qiskit_dqc._circuits.size import check_depth, check_width
from qiskit_dqc._circuits.stim_input import OutputTag
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.limits import MAX_UNROLLED_STIM

_Item = Any
"""A `stim.CircuitInstruction` or a `stim.CircuitRepeatBlock`."""
_Gates = Sequence[tuple[str, tuple[int, ...]]]

_QISKIT_NAMES = {name: name.lower() for name in ("X", "Y", "Z", "H", "S", "CX", "CY", "CZ", "SWAP")}
_QISKIT_NAMES |= {"I": "id", "S_DAG": "sdg", "SQRT_X": "sx", "SQRT_X_DAG": "sxdg"}
_TO_Z = {"X": ("h",), "Y": ("sdg", "h"), "Z": ()}
_FROM_Z = {"X": ("h",), "Y": ("h", "s"), "Z": ()}
_FEEDBACK = {"CX": ("x", ""), "CY": ("y", ""), "CZ": ("z", "z"), "XCZ": ("", "x"), "YCZ": ("", "y")}
"""The gate that it applies if its first target is a bit, and if its second one is."""
_MEASURED, _FIRST_HALF = Line(MEASURED), label_of([Line("H", f"[{EPR}]")])
_ELSE = "ELSE_CORRELATED_ERROR"
_EDITED = (
    "The last line of the distributed Stim circuit no longer fits it, as when a measurement is "
    "added or removed. Edit result.circuit instead."
)
_ESCAPES = str.maketrans({"\\": r"\B", "]": r"\C", "\r": r"\r", "\n": r"\n"})


class _Overwritten(Exception):
    """Feedback needs a result whose clbit a later iteration has taken."""


def read_stim(circuit: stim.Circuit, distributed: bool | None) -> QuantumCircuit:
    """Each measurement of the text gets a clbit, which every iteration of its loop writes."""
    used = _qubits_in(circuit, 0)
    tags = (OutputTag.parse(item.tag) for item in circuit if item.name == "I")
    output = next(filter(None, tags), None) if distributed is not False else None
    if distributed and output is None:
        raise DistributionError(
            "The distributed Stim circuit lacks the last line that to_stim writes, which holds its "
            "layouts and says which measurements are yours. Pass result.circuit instead."
        )
    with suppress(_Overwritten):
        return _Reader(used, output).circuit_of(circuit)
    if output is None:
        return _Reader(used, None).circuit_of(_with_longer_bodies(circuit, _most_lookback(circuit)))
    raise DistributionError(_EDITED)


def _qubits_in(block: stim.Circuit, depth: int) -> set[int]:
    check_depth(depth, REPEAT)
    used: set[int | None] = set()
    for item in block:
        if item.name == REPEAT:
            used |= _qubits_in(item.body_copy(), depth + 1)
        elif item.name not in (PADDING, DETECTOR):
            used.update(target.qubit_value for target in item.targets_copy())
    return {qubit for qubit in used if qubit is not None}


def _most_lookback(block: stim.Circuit) -> int:
    """Of feedback."""
    lookbacks = [0]
    for item in block:
        if item.name == REPEAT:
            lookbacks.append(_most_lookback(item.body_copy()))
        elif item.name in _FEEDBACK:
            lookbacks += [-t.value for t in item.targets_copy() if t.is_measurement_record_target]
    return max(lookbacks)


def _with_longer_bodies(block: stim.Circuit, lookback: int) -> stim.Circuit:
    """Join iterations until a clbit keeps each result for as long as feedback looks back."""
    longer = stim.Circuit()
    for item in block:
        if item.name != REPEAT or not item.num_measurements:
            longer.append(item)
            continue
        body = _with_longer_bodies(item.body_copy(), lookback)
        joined = min(item.repeat_count, 1 + -(-lookback // body.num_measurements))
        if joined * _size_of(body) > MAX_UNROLLED_STIM:
            raise DistributionError(
                f"Feedback in the Stim circuit reads rec[-{lookback}]. To keep results for so "
                "long, more iterations of a REPEAT block would have to be unrolled than fit."
            )
        count, rest = divmod(item.repeat_count, joined)
        iterations = stim.Circuit()
        for _ in range(joined):
            iterations += body
        longer.append(stim.CircuitRepeatBlock(count, iterations, tag=item.tag))
        for _ in range(rest):
            longer += body
    return longer


def _size_of(block: stim.Circuit) -> int:
    return sum(
        _size_of(item.body_copy()) if item.name == REPEAT else 1 + len(item.targets_copy())
        for item in block
    )


def _feeds_back_from_before(block: stim.Circuit, measured: int = 0) -> bool:
    """Whether feedback in it reads a result from before its start."""
    for item in block:
        if item.name == REPEAT:
            if _feeds_back_from_before(body := item.body_copy(), measured):
                return True
            measured += item.repeat_count * body.num_measurements
            continue
        if item.name in _FEEDBACK and any(
            target.is_measurement_record_target and -target.value > measured
            for target in item.targets_copy()
        ):
            return True
        measured += item.num_measurements
    return False


def _line_of(item: _Item) -> Line:
    """Stim's own text would round the arguments to six digits."""
    values = [] if item.name == REPEAT else item.gate_args_copy()
    arguments = ", ".join(repr(value).removesuffix(".0") for value in values)
    tag = item.tag.translate(_ESCAPES)
    return Line(item.name, tag and f"[{tag}]", arguments and f"({arguments})")


@cache
def _gates_of(name: str) -> _Gates:
    """A gate on one or two qubits, in those that Qiskit has too."""
    if name in _QISKIT_NAMES:
        on = (0, 1) if stim.gate_data(name).is_two_qubit_gate else (0,)
        return [(_QISKIT_NAMES[name], on)]
    if name == "II":
        return [("id", (0,)), ("id", (1,))]
    return _decomposed(f"{name} 0 1" if stim.gate_data(name).is_two_qubit_gate else f"{name} 0")


def _decomposed(text: str) -> _Gates:
    """By Stim, with the powers of S gathered."""
    gates: list[tuple[str, tuple[int, ...]]] = []
    for item in stim.Circuit(text).decomposed():
        groups = [tuple(target.value for target in group) for group in item.target_groups()]
        if item.name == "S":
            powers = {on: groups.count(on) % 4 for on in groups}
            gates += [(("s", "z", "sdg")[power - 1], on) for on, power in powers.items() if power]
        else:
            gates += [(_QISKIT_NAMES[item.name], on) for on in groups]
    return gates


@lru_cache(4096)
def _instruction(name: str, label: str | None) -> CircuitInstruction:
    return CircuitInstruction(STANDARD_GATES[name].base_class(label=label))


class _Reader:
    def __init__(self, used: set[int], output: OutputTag | None) -> None:
        self._output = output
        width = len(used) if output is None else output.num_qubits
        check_width(width, 0 if output is None else max([output.num_user_clbits, *output.clbits]))
        numbers = sorted(used) if output is None else range(width)
        self._index = {number: index for index, number in enumerate(numbers)}
        if output and not self._index.keys() >= {*used, *output.start, *output.end}:
            raise DistributionError(f"The Stim circuit has more qubits than its network's {width}.")
        self._register = QuantumRegister(width, "q")
        self._qubits = list(self._register)
        self._clbits: list[Clbit] = []
        self._measurements = 0
        """Those of the text so far."""
        self._record_length = 0
        self._record_entry: dict[int, int] = {}
        """By clbit, the entry of the record that it holds."""
        self._clbit_at: dict[int, int | None] = {}
        """By entry of the record, while it is held. No clbit holds a herald or padding."""
        self._data: list[CircuitInstruction] = []
        self._notes: list[Note] = []

    def circuit_of(self, circuit: stim.Circuit) -> QuantumCircuit:
        self._read(circuit)
        output = self._output
        own = len(self._clbits) if output is None else output.num_user_clbits
        self._clbits += [Clbit() for _ in range(own - len(self._clbits))]
        registers = [ClassicalRegister(name="rec", bits=self._clbits[:own])] * bool(own)
        for number, clbit in enumerate(self._clbits[own:]):
            registers.append(ClassicalRegister(name=f"{protocol_prefix(())}{number}", bits=[clbit]))
        metadata = with_notes({}, self._notes)
        read = QuantumCircuit(self._register, *registers, name="stim", metadata=metadata)
        for instruction in self._data:
            append_unchecked(read, instruction)
        if output is not None:
            self._check_output(output)
            attach_layout(read, QuantumCircuit(len(output.start)), output.start, output.end)
            set_zero_start(read, output.zero_start)
        return read

    def _check_output(self, output: OutputTag) -> None:
        sizes = {len(each) for on in (output.start, output.end) for each in (on, set(on))}
        if self._measurements != len(output.clbits) or len(sizes) > 1:
            raise DistributionError(_EDITED)

    def _read(self, block: stim.Circuit) -> None:
        items = list(block)
        for position, item in enumerate(items):
            line = _line_of(item)
            if line.name == REPEAT:
                self._loop(line, item.repeat_count, item.body_copy())
            elif line.name == "E":
                self._error_chain(items, position)
            elif line.name != _ELSE:
                self._instruction(line, item)
            elif not position or items[position - 1].name not in ("E", _ELSE):
                raise DistributionError(
                    f"{_ELSE} can be distributed only right after its CORRELATED_ERROR, as the "
                    "compiler adds and reorders instructions: move it there."
                )

    def _instruction(self, line: Line, item: _Item) -> None:
        name, targets, data = line.name, item.targets_copy(), stim.gate_data(line.name)
        if name in (DETECTOR, OBSERVABLE):
            self._parity_note(line, targets)
        elif name == "TICK" and self._qubits:
            label = label_of([line]) if line.tag else None
            self._data.append(CircuitInstruction(Barrier(len(self._qubits), label), self._qubits))
        elif name == "QUBIT_COORDS":
            qubits = [self._index[target.value] for target in targets]
            self._notes.append(Note(line, self._as_logical(qubits)))
        elif name == PADDING:
            self._pad(line, [target.value for target in targets])
        elif not targets:
            if name != "I" or OutputTag.parse(item.tag) is None:
                self._notes.append(Note(line, []))
        elif data.is_unitary:
            for group in item.target_groups():
                self._unitary(line, group, data.takes_pauli_targets)
        elif data.is_reset or name.startswith("M"):
            for group in item.target_groups():
                self._collapse(line, group, data)
        elif data.is_noisy_gate:
            self._noise(line, item.target_groups(), data.produces_measurements)
        else:
            raise DistributionError(f"Stim's instruction {name} cannot be distributed.")

    def _as_logical(self, qubits: list[int]) -> list[int]:
        if self._output is None:
            return qubits
        return [self._output.start.index(q) for q in qubits if q in self._output.start]

    def _add(self, name: str, on: Sequence[int], label: str | None = None) -> None:
        qubits = [self._qubits[qubit] for qubit in on]
        self._data.append(_instruction(name, label).replace(qubits=qubits))

    def _unitary(self, line: Line, group: Sequence[Any], is_product: bool) -> None:
        label = label_of([line]) if line.tag else None
        if is_product:
            paulis, is_inverted = self._product(line, group)
            factors = "*".join(f"{pauli}{k}" for k, pauli in enumerate(paulis.values()))
            gates = _decomposed(f"{line.name} {'!' * is_inverted}{factors}") if paulis else []
            on = list(paulis)
        elif not all(target.is_qubit_target for target in group):
            return self._feedback(line, group, label)
        else:
            gates, on = _gates_of(line.name), [self._index[target.value] for target in group]
            if self._output and line.head == f"CX[{EPR}]" and self._takes_first_half(on):
                return None
        for name, positions in gates:
            self._add(name, [on[position] for position in positions], label)
        return None

    def _takes_first_half(self, on: Sequence[int]) -> bool:
        """Turn the tagged H just before a tagged CX into a pair."""
        qubits = [self._qubits[qubit] for qubit in on]
        last = self._data[-1] if self._data else None
        if last is None or (last.label, last.qubits) != (_FIRST_HALF, (qubits[0],)):
            return False
        self._data[-1] = CircuitInstruction(EPRGate(), qubits)
        return True

    def _feedback(self, line: Line, group: Sequence[Any], label: str | None) -> None:
        position = 0 if group[1].is_qubit_target else 1
        bit, target, gate = group[position], group[1 - position], _FEEDBACK[line.name][position]
        if not (gate and target.is_qubit_target):
            raise DistributionError(
                f"{line.name} with a record or a sweep bit as its target cannot be distributed: "
                "only a qubit can be the target."
            )
        qubit = self._qubits[self._index[target.value]]
        if bit.is_sweep_bit_target:
            swept = Line(f"C{gate.upper()}", line.tag, targets=f"sweep[{bit.value}] {{0}}")
            self._data.append(CircuitInstruction(Barrier(1, label_of([swept])), [qubit]))
            return
        if (entry := self._entry(line, -bit.value)) not in self._clbit_at:
            raise _Overwritten
        if (number := self._clbit_at[entry]) is None:
            raise DistributionError(
                f"{line.name} as feedback on a heralded error or on MPAD cannot be distributed, "
                "as no measurement gives that bit."
            )
        body = QuantumCircuit([qubit], [clbit := self._clbits[number]], name="feedback")
        append_unchecked(body, _instruction(gate, label).replace(qubits=[qubit]))
        self._data.append(CircuitInstruction(IfElseOp((clbit, True), body), [qubit], [clbit]))

    def _entry(self, line: Line, lookback: int) -> int:
        if not 0 < lookback <= self._record_length:
            raise DistributionError(
                f"{line.name} reads rec[-{lookback}], but the record has only "
                f"{self._record_length} results there."
            )
        return self._record_length - lookback

    def _product(self, line: Line, group: Sequence[Any]) -> tuple[dict[int, str], bool]:
        """The Pauli on each qubit, and whether the sign is negative."""
        on = list(dict.fromkeys(target.value for target in group))
        product = stim.PauliString(len(on))
        for target in group:
            factor = stim.PauliString(len(on))
            factor[on.index(target.value)] = target.pauli_type
            product *= -factor if target.is_inverted_result_target else factor
        if product.sign.imag:
            raise DistributionError(f"{line.name} has a product of Paulis that is not Hermitian.")
        paulis = {self._index[q]: "IXYZ"[product[k]] for k, q in enumerate(on) if product[k]}
        return paulis, product.sign.real < 0

    def _collapse(self, line: Line, group: Sequence[Any], data: stim.GateData) -> None:
        """Measure, reset or both, between gates that turn the basis to Z and back."""
        if data.takes_pauli_targets:
            paulis, is_inverted = self._product(line, group)
        else:
            basis = line.name[-1] if line.name[-1] in "XY" else "Z"
            paulis = {self._index[target.value]: basis for target in group}
            is_inverted = sum(target.is_inverted_result_target for target in group) % 2 == 1
        if not paulis:
            return self._pad(line._replace(name=PADDING), [int(is_inverted)])
        on = list(paulis)
        if data.produces_measurements:
            self._turn(paulis, _TO_Z)
            self._measure(line, on, is_inverted)
        if data.is_reset:
            self._add("reset", on, label_of([Line("R", line.tag)]) if line.tag else None)
        return self._turn(paulis, _FROM_Z)

    def _turn(self, paulis: dict[int, str], gates: dict[str, tuple[str, ...]]) -> None:
        for qubit, pauli in paulis.items():
            for name in gates[pauli]:
                self._add(name, [qubit])

    def _measure(self, line: Line, on: Sequence[int], is_inverted: bool) -> None:
        label = label_of([line]) if line.tag or line.arguments else None
        measurement = (
            _instruction("measure", label)
            if len(on) == 1
            else CircuitInstruction(ParityMeasurement(len(on), label))
        )
        qubits, clbit = [self._qubits[qubit] for qubit in on], self._next_clbit(is_measured=True)
        flips = [_instruction("x", None).replace(qubits=qubits[:1])] * is_inverted
        self._data += [*flips, measurement.replace(qubits=qubits, clbits=[self._clbits[clbit]])]
        self._data += flips

    def _next_clbit(self, *, is_measured: bool) -> int:
        clbit, self._measurements = self._measurements, self._measurements + 1
        if (output := self._output) is not None:
            if clbit == len(output.clbits):
                self._check_output(output)
            clbit = output.clbits[clbit]
        check_width(0, clbit + 1)
        self._clbits += [Clbit() for _ in range(clbit + 1 - len(self._clbits))]
        self._clbit_at.pop(self._record_entry.get(clbit, -1), None)
        self._clbit_at[self._record_length] = clbit if is_measured else None
        self._record_entry[clbit] = self._record_length
        self._record_length += 1
        if not self._notes or self._notes[-1].line != _MEASURED:
            self._notes.append(Note(_MEASURED, []))
        self._notes[-1].targets.append(clbit)
        return clbit

    def _pad(self, line: Line, values: list[int]) -> None:
        self._notes.append(Note(line, values))
        for _ in values:
            self._clbit_at[self._record_length] = None
            self._record_length += 1

    def _parity_note(self, line: Line, targets: Sequence[Any]) -> None:
        """A detector or an observable. A Pauli in the latter belongs to its qubit's wire."""
        lookbacks = [-target.value for target in targets if target.is_measurement_record_target]
        for lookback in lookbacks:
            self._entry(line, lookback)
        paulis = [target for target in targets if not target.is_measurement_record_target]
        if lookbacks or not paulis:
            self._notes.append(Note(line, lookbacks))
        if paulis:
            self._barrier([(line, paulis)])

    def _noise(self, line: Line, groups: Sequence[Sequence[Any]], is_heralded: bool) -> None:
        for targets in _without_repeated_qubits(groups):
            if is_heralded:
                clbits = [self._next_clbit(is_measured=False) for _ in targets]
                line = line._replace(first_clbit=clbits[0])
                if clbits != list(range(clbits[0], clbits[0] + len(clbits))):
                    for target, clbit in zip(targets, clbits, strict=True):
                        self._barrier([(line._replace(first_clbit=clbit), [target])])
                    continue
            self._barrier([(line, targets)])

    def _error_chain(self, items: Sequence[_Item], first: int) -> None:
        end = first + 1
        while end < len(items) and items[end].name == _ELSE:
            end += 1
        errors = [(_line_of(item), item.targets_copy()) for item in items[first:end]]
        if any(targets for _, targets in errors):
            self._barrier([(line, [t for t in ts if not t.is_combiner]) for line, ts in errors])
        else:
            self._notes += [Note(line, []) for line, _ in errors]

    def _barrier(self, parts: Sequence[tuple[Line, Sequence[Any]]]) -> None:
        every = list(chain.from_iterable(targets for _, targets in parts))
        position = {q: k for k, q in enumerate(dict.fromkeys(target.value for target in every))}
        is_plain = all(t.is_qubit_target and not t.is_inverted_result_target for t in every)

        def written(target: Any) -> str:
            pauli = target.pauli_type.replace("I", "")
            return f"{'!' * target.is_inverted_result_target}{pauli}{{{position[target.value]}}}"

        lines = [
            line
            if is_plain
            else line._replace(targets=" ".join(map(written, targets)) or NO_TARGETS)
            for line, targets in parts
        ]
        qubits = [self._qubits[self._index[qubit]] for qubit in position]
        self._data.append(CircuitInstruction(Barrier(len(qubits), label_of(lines)), qubits))

    def _loop(self, line: Line, count: int, body: stim.Circuit) -> None:
        first_measurement, readable_from = self._measurements, 0
        if count > 1 and body.num_measurements and _feeds_back_from_before(body):
            # The first iteration reads other clbits than the later ones do.
            readable_from = self._record_length
            self._read(body)
            self._measurements, count = first_measurement, count - 1
        outer, begun = (self._data, self._notes), self._record_length
        hidden = {at: clbit for at, clbit in self._clbit_at.items() if at < readable_from}
        for entry in hidden:
            del self._clbit_at[entry]
        self._data, self._notes = [], []
        self._read(body)
        self._skip(begun, (count - 1) * body.num_measurements)
        self._clbit_at.update(
            (at, clbit)
            for at, clbit in hidden.items()
            if clbit is None or self._record_entry[clbit] == at
        )
        inside, notes = self._data, self._notes
        self._data, self._notes = outer
        clbits = {clbit for instruction in inside for clbit in instruction.clbits}
        block = QuantumCircuit(self._qubits, [c for c in self._clbits if c in clbits], name="round")
        for instruction in inside:
            append_unchecked(block, instruction)
        loop = ForLoopOp(range(count), None, block)
        self._data.append(CircuitInstruction(loop, block.qubits, block.clbits))
        self._notes.append(Note(line, [count], notes))

    def _skip(self, begun: int, entries: int) -> None:
        """Take the iteration that was read from `begun` on for the last one."""
        self._record_length += entries
        self._clbit_at = {at + entries * (at >= begun): c for at, c in self._clbit_at.items()}
        self._record_entry = {
            c: at + entries * (at >= begun) for c, at in self._record_entry.items()
        }


def _without_repeated_qubits(groups: Sequence[Sequence[Any]]) -> Iterator[list[Any]]:
    """The targets in as few runs as can be, since a barrier has each qubit only once."""
    run: list[Any] = []
    seen: set[int] = set()
    for group in groups:
        if not seen.isdisjoint(on := [target.value for target in group]):
            yield run
            run, seen = [], set()
        run += group
        seen.update(on)
    yield run
