"""Translate a distributed circuit to the native gates of each QPU.

Qiskit's own translation sees the whole circuit, so it builds a multi-controlled gate with help
from any idle qubit, on whichever QPU. Here it is shown one operation at a time, on a target of
that operation's qubits alone. Translations are cached by gate and by those qubits' basis gates.

Qiskit translates a rotation by its name, and so finds no way to T gates for any of its angles.
One-qubit gates are therefore written here in finite sets of gates, such as H, S and T.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Hashable, Sequence
from functools import cache
from itertools import permutations

import numpy as np
from qiskit.circuit import (
    CircuitInstruction,
    ControlledGate,
    Gate,
    Operation,
    ParameterExpression,
    ParameterVector,
    QuantumCircuit,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.transpiler import PassManager, PassManagerConfig, Target
from qiskit.transpiler.preset_passmanagers.common import generate_translation_passmanager

from qiskit_dqc._circuits.annotations import PROMISE_KEY
from qiskit_dqc._circuits.control_flow import JUMPS, Wires, indices, rewritten
from qiskit_dqc._circuits.definitions import (
    alone,
    definition_of,
    holds,
    is_numeric,
    without_borrowed_names,
)
from qiskit_dqc._circuits.hls import copied_config
from qiskit_dqc._circuits.noise_labels import between_marks
from qiskit_dqc._circuits.operations import STANDARD_GATES, is_noise, is_unbound, primitives_of
from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._circuits.size import MADE_OF_PIECES, WIDEST_QUADRATIC, is_slow_as_written
from qiskit_dqc._circuits.structured import is_structured
from qiskit_dqc._circuits.synthesis import implements
from qiskit_dqc._circuits.unrolled_size import check_size
from qiskit_dqc._emit.ancillas import idle_qubits, may_use_ancilla, with_ancilla
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._network.dead_parts import has_dead_parts
from qiskit_dqc._network.native_gates import has_only_fixed_gates
from qiskit_dqc._network.target import NetworkTarget, network_target
from qiskit_dqc._support.errors import DistributionError

_MOST_WORDS = 1000
"""With H and T alone, this reaches every gate whose Euler angles are multiples of pi/4."""
_ROUNDING = 1e-12

_NAMES_BY_WIDTH = {
    width: frozenset(name for name, gate in STANDARD_GATES.items() if gate.num_qubits == width)
    for width in (1, 2)
}
_WIDE_GATE_BASIS = ["u", "p", "h", "x", "t", "tdg", "cx", "reset", "measure"]
_NOT_GATES = {"measure", "reset", "delay", *JUMPS}
_ANGLES = ParameterVector("dqc_angle", 4)  # CU has the most angles of any standard gate.

HOW_TO_DISTRIBUTE = (
    'distribute the circuit with qiskit.transpile(circuit, backend, layout_method="dqc").'
)

_Qubits = tuple[int, ...]
# The names of the instructions on each of an operation's qubits, and on each ordered two of them.
_LocalBasis = tuple[tuple[_Qubits, frozenset[str]], ...]


def in_fixed_gates(matrix: np.ndarray, names: frozenset[str]) -> QuantumCircuit | None:
    """`None` unless it is a short product of the gates."""
    word = _shortest_words(names).get(_key(matrix))
    if word is None:
        return None
    circuit, product = QuantumCircuit(1), np.eye(2)
    for name in word:
        circuit.append(STANDARD_GATES[name], [0])
        product = STANDARD_GATES[name].to_matrix() @ product
    circuit.global_phase = phase = np.angle(np.vdot(product, matrix))
    return circuit if np.abs(np.exp(1j * phase) * product - matrix).max() <= _ROUNDING else None


@cache
def _shortest_words(names: frozenset[str]) -> dict[bytes, tuple[str, ...]]:
    # Of equally short words the first is kept, and T gates are the dear ones.
    ordered = sorted(names, key=lambda name: (name in ("t", "tdg"), name))
    gates = [(name, STANDARD_GATES[name].to_matrix()) for name in ordered]
    words: dict[bytes, tuple[str, ...]] = {_key(np.eye(2)): ()}
    queue: deque[tuple[tuple[str, ...], np.ndarray]] = deque([((), np.eye(2))])
    while queue and len(words) < _MOST_WORDS:
        word, matrix = queue.popleft()
        for name, gate in gates:
            if (key := _key(product := gate @ matrix)) not in words:
                words[key] = (*word, name)
                queue.append((words[key], product))
    return words


def _key(matrix: np.ndarray) -> bytes:
    """The same for matrices that differ by a phase, or by little. Adding zero removes -0.0."""
    return (np.outer(matrix, matrix.conj()).astype(complex).round(6) + 0.0).tobytes()


def to_native_gates(
    circuit: QuantumCircuit,
    target: NetworkTarget,
    config: PassManagerConfig | None = None,
    noisy_labels: Collection[str] = (),
    inputs: Sequence[int] | None = None,
    *,
    as_written: bool = False,
) -> QuantumCircuit:
    """The circuit in the target's instructions: the very same object if it is in them already.

    The parts of a gate with one of the `noisy_labels` stand between two marks. `inputs` are the
    qubits that may start in any state, if the circuit has no layout to say so. With `as_written`,
    and for a code, gates take no ancilla and keep Qiskit's definitions.
    """
    as_written = as_written or PROMISE_KEY in circuit.metadata
    if not (as_written or _chooses_synthesis(config)):
        circuit = _with_ancillas(circuit, target, inputs, noisy_labels)
    return rewritten(circuit, _Translator(target, config, noisy_labels, as_written).rewrite)


def to_given_basis_gates(circuit: QuantumCircuit, network: Network) -> QuantumCircuit:
    """Translate only on the QPUs that have `basis_gates`. The others can run any gate."""
    if not any(qpu.basis_gates for qpu in network.qpus):
        return circuit
    target, owners = network_target(network), topology_of(network).owners
    as_written = PROMISE_KEY in circuit.metadata
    translator = _Translator(target, None, (), as_written)

    def rewrite(item: CircuitInstruction, wires: Wires) -> QuantumCircuit | None:
        qpus = {owners[qubit] for qubit in indices(item, wires)}
        is_bound = len(qpus) == 1 and network.qpus[qpus.pop()].basis_gates
        return translator.rewrite(item, wires) if is_bound else None

    return rewritten(circuit if as_written else _with_ancillas(circuit, target, None, ()), rewrite)


def _with_ancillas(
    circuit: QuantumCircuit,
    target: NetworkTarget,
    inputs: Sequence[int] | None,
    noisy_labels: Collection[str],
) -> QuantumCircuit:
    """Wide gates take a qubit of their QPU that holds no input, and that nothing else acts on."""
    if inputs is None and circuit.layout is not None:
        inputs = circuit.layout.initial_index_layout(filter_ancillas=True)
    network, numbers = target.network, {qubit: n for n, qubit in enumerate(circuit.qubits)}
    wide = {
        position
        for position, item in enumerate(circuit.data)
        if not item.is_standard_gate()
        and item.label not in noisy_labels
        and may_use_ancilla(item, len(item.qubits))
        # With an ancilla, the proof could not follow the parts of its angle.
        and not is_unbound(item.operation)
    }
    if not wide or inputs is None or len(numbers) != network.num_qubits or has_dead_parts(network):
        return circuit
    acting = (item for item in circuit.data if item.name != "barrier")
    idle = idle_qubits(network, {*inputs, *(numbers[q] for item in acting for q in item.qubits)})
    out, owners = circuit.copy_empty_like(), topology_of(network).owners
    for position, item in enumerate(circuit.data):
        qpus = {owners[numbers[qubit]] for qubit in item.qubits} if position in wide else set()
        has_ancilla = len(qpus) == 1 and qpus <= idle.keys() - target.qpus_without_basis
        if has_ancilla and (parts := with_ancilla(item.operation)) is not None:
            on = [*item.qubits, circuit.qubits[idle[qpus.pop()]]]
            out.compose(parts, on, inplace=True, copy=False)
        else:
            append_unchecked(out, item)
    return out


def _chooses_synthesis(config: PassManagerConfig | None) -> bool:
    return bool(config and config.hls_config and any(config.hls_config.methods.values()))


class _Translator:
    def __init__(
        self,
        target: NetworkTarget,
        config: PassManagerConfig | None,
        noisy_labels: Collection[str],
        as_written: bool,
    ) -> None:
        self._target, self._topology = target, topology_of(target.network)
        self._noisy_labels, self._as_written = noisy_labels, as_written
        self._config = config or PassManagerConfig(approximation_degree=1.0)
        self._bases: dict[_Qubits, _LocalBasis] = {}
        self._managers: dict[_LocalBasis, PassManager] = {}
        self._templates: dict[Hashable, QuantumCircuit] = {}

    def rewrite(self, item: CircuitInstruction, wires: Wires) -> QuantumCircuit | None:
        qubits = indices(item, wires)
        if item.is_control_flow() or self._is_native(item, qubits):
            return None
        parts = self._replacement(item, qubits)
        label = item.label or (item.name if item.name == "unitary" else "")
        return between_marks(parts, label) if qubits and label in self._noisy_labels else parts

    def _is_native(self, item: CircuitInstruction, qubits: _Qubits) -> bool:
        if item.is_directive() or item.name in _NOT_GATES:
            return True
        is_known = item.is_standard_gate() or item.name == "epr"
        if len(qubits) > 2 or not is_known:
            self._check_local(item.name, qubits)
        if is_known:
            return self._target.instruction_supported(item.name, qubits)
        if primitives_of(item.operation):
            self._check_offered(item.name, qubits[0])
            return True
        # Noise is no operation of a QPU, and neither is an instruction on clbits alone.
        return is_noise(item.operation) or (not qubits and definition_of(item.operation) is None)

    def _check_offered(self, name: str, qubit: int) -> None:
        qpu = self._topology.owners[qubit]
        is_open = qpu in self._target.qpus_without_basis
        if not is_open and not self._target.instruction_supported(name, (qubit,)):
            raise DistributionError(
                f"{name} on qubit {qubit} is not among the basis_gates of "
                f"{self._topology.titles.qpu(qpu)}: add it to those of every QPU."
            )

    def _check_local(self, name: str, qubits: _Qubits) -> None:
        qpus = sorted({self._topology.owners[qubit] for qubit in qubits})
        if len(qpus) > 1:
            titles = " and ".join(map(self._topology.titles.qpu, qpus))
            reason = (
                "does not join communication qubits of two linked QPUs, on a port of their link"
                if name == "epr"
                else f"spans {titles}"
            )
            raise DistributionError(
                f"{name} on qubits {list(qubits)} {reason}: {HOW_TO_DISTRIBUTE}"
            )

    def _replacement(self, item: CircuitInstruction, qubits: _Qubits) -> QuantumCircuit:
        self._check_local(item.name, qubits)
        operation = item.operation
        if not qubits and item.name == "global_phase":
            return QuantumCircuit(global_phase=item.params[0])
        has_standard_name = not item.is_standard_gate() and item.name in STANDARD_GATES
        if has_standard_name and operation.definition is not None:
            # Qiskit goes by name, and would take a custom gate named `x` for the library's.
            return rewritten(operation.definition, self.rewrite, qubits)
        if not item.is_standard_gate():
            check_size(alone(operation))
            is_opened = (
                not qubits
                or holds(operation, _is_not_for_qiskit)
                or self._has_our_definition(operation, qubits[0])
            )
            if (
                is_opened
                and not isinstance(operation, UnitaryGate)
                and (definition := definition_of(operation, as_written=self._as_written))
                is not None
            ):
                return rewritten(definition, self.rewrite, qubits)
        basis = self._basis_on(item.name, qubits)
        is_fixed = bool(basis) and has_only_fixed_gates(_names_in(basis))
        if is_fixed and len(qubits) == 1 and hasattr(operation, "__array__"):
            return self._in_fixed_gates(operation, basis, qubits)
        if item.is_standard_gate():
            angles = _ANGLES[: len(item.params)]
            if (item.name, basis) not in self._templates:
                generic = operation.base_class(*angles)
                self._templates[item.name, basis] = self._synthesised(generic, basis, qubits)
            replacement = self._templates[item.name, basis]
            if angles:
                values = dict(zip(angles, map(_assignable, item.params), strict=True))
                replacement = replacement.assign_parameters(values, flat_input=True, strict=False)
        else:
            replacement = self._synthesised(operation, basis, qubits)
            if self._is_rounded(operation, replacement):
                return rewritten(definition_of(operation), self.rewrite, qubits)
        is_done = basis and not is_fixed
        return replacement if is_done else rewritten(replacement, self.rewrite, qubits)

    def _has_our_definition(self, operation: Operation, qubit: int) -> bool:
        """Ours may have angles where Qiskit's synthesis has none, and the user may choose that."""
        if _chooses_synthesis(self._config) or has_only_fixed_gates(self._names_on((qubit,))):
            return False
        if self._as_written:
            return holds(operation, is_slow_as_written)
        return (
            is_structured(operation) or _is_wide(operation) or holds(operation, _is_long_in_qiskit)
        )

    def _is_rounded(self, operation: Operation, circuit: QuantumCircuit) -> bool:
        """Whether the synthesis of a matrix is off, although the user has not asked for that."""
        config = self._config
        return (
            isinstance(operation, UnitaryGate)
            and config.approximation_degree == 1
            and config.unitary_synthesis_method in (None, "default")
            and not implements(circuit, operation.to_matrix())
        )

    def _in_fixed_gates(self, gate: Gate, basis: _LocalBasis, qubits: _Qubits) -> QuantumCircuit:
        names = _names_in(basis) - _NOT_GATES
        if is_unbound(gate) or (circuit := in_fixed_gates(gate.to_matrix(), names)) is None:
            angles = ", ".join(map(str, gate.params)) if gate.name in STANDARD_GATES else ""
            raise DistributionError(
                f"{gate.name}{f'({angles})' if angles else ''} on qubits {list(qubits)} cannot be "
                f"written in the gates of {self._title(qubits)} ({sorted(names)}), which take no "
                "angle. It may be part of a larger gate. Transpile the circuit to those gates "
                "first, or give the QPU a universal set of basis_gates. If it is in them already, "
                'Qiskit has merged its gates: use qiskit_dqc.transpile with plugin="dqc".'
            )
        return circuit

    def _basis_on(self, name: str, qubits: _Qubits) -> _LocalBasis:
        """Empty for a wide operation, which is first broken into gates on one or two qubits."""
        if len(qubits) > 2:
            return ()
        if qubits not in self._bases:
            places = [p for size in (1, 2) for p in permutations(range(len(qubits)), size)]
            basis = tuple((p, self._names_on(tuple(qubits[i] for i in p))) for p in places)
            if len(qubits) == 2 and not any(names for p, names in basis if len(p) == 2):
                raise DistributionError(
                    f"{name} acts on qubits {list(qubits)}, between which {self._title(qubits)} "
                    "has no gate: check its basis_gates and coupling_map, and "
                    f"{HOW_TO_DISTRIBUTE}"
                )
            self._bases[qubits] = basis
        return self._bases[qubits]

    def _names_on(self, qubits: _Qubits) -> frozenset[str]:
        # Control flow is offered on any qubits, so Qiskit always finds some names.
        names = self._target.operation_names_for_qargs(qubits)
        return _NAMES_BY_WIDTH[len(qubits)].intersection(names)

    def _synthesised(
        self, operation: Operation, basis: _LocalBasis, qubits: _Qubits
    ) -> QuantumCircuit:
        if basis not in self._managers:
            self._managers[basis] = _translation_to(basis, self._config)
        try:
            return self._managers[basis].run(alone(without_borrowed_names(operation)))
        except QiskitError as error:
            gates = sorted(_names_in(basis) - _NOT_GATES)
            raise DistributionError(
                f"{operation.name} on qubits {list(qubits)} cannot be written in the gates of "
                f"{self._title(qubits)}{f' ({gates})' if gates else ''}: give the operation a "
                "definition, or the QPU a universal set of basis_gates."
            ) from error

    def _title(self, qubits: _Qubits) -> str:
        return self._topology.titles.qpu(self._topology.owners[qubits[0]])


def _is_not_for_qiskit(operation: Operation) -> bool:
    """Inside a gate, Qiskit would round a matrix out of reach of a check, and refuse the others."""
    return is_numeric(operation) or is_noise(operation) or bool(primitives_of(operation))


def _is_wide(operation: Operation) -> bool:
    inner = getattr(operation, "base_gate", None) or getattr(operation, "base_op", operation)
    return bool(operation.num_qubits - inner.num_qubits > WIDEST_QUADRATIC)


def _is_long_in_qiskit(operation: Operation) -> bool:
    """Also inside a larger gate. There, its synthesis of a wide X can borrow the other qubits."""
    if isinstance(operation, ControlledGate):
        return _is_wide(operation) and operation.base_gate.name not in ("x", "y", "z", "h")
    return is_structured(operation) or isinstance(operation, MADE_OF_PIECES)


def _names_in(basis: _LocalBasis) -> frozenset[str]:
    return frozenset().union(*(names for _, names in basis))


def _assignable(angle: float | ParameterExpression) -> float | ParameterExpression:
    """Qiskit cannot assign `a * i` once `a` is bound to the integer 0. A sum makes it a real."""
    is_zero = isinstance(angle, ParameterExpression) and str(angle) == "0"
    return angle + 0.0 if is_zero else angle


def _translation_to(basis: _LocalBasis, config: PassManagerConfig) -> PassManager:
    if basis:
        target = Target()
        for name in sorted(_names_in(basis)):
            places = dict.fromkeys(place for place, names in basis if name in names)
            target.add_instruction(STANDARD_GATES[name], places)
        if has_only_fixed_gates(_names_in(basis)):
            # Each of these is written in the fixed gates afterwards, when its angles are known.
            target.add_instruction(STANDARD_GATES["u"], {p: None for p, _ in basis if len(p) == 1})
    else:
        target = Target.from_configuration(_WIDE_GATE_BASIS)
    return generate_translation_passmanager(
        target,
        list(target.operation_names),
        coupling_map=target.build_coupling_map(),
        approximation_degree=config.approximation_degree,
        unitary_synthesis_method=config.unitary_synthesis_method,
        unitary_synthesis_plugin_config=config.unitary_synthesis_plugin_config,
        hls_config=copied_config(config.hls_config),
        qubits_initially_zero=False,
    )
