"""Read controlled gates of any width as phases on cubes, without building their definitions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    ParameterExpression,
    QuantumCircuit,
)
from qiskit.circuit import Gate as QiskitGate
from qiskit.circuit.library import (
    CCXGate,
    CUGate,
    CXGate,
    MCMTGate,
    MCPhaseGate,
    MCXGate,
    UGate,
    UnitaryGate,
)

from qiskit_dqc._circuits.size import check_count, least_gates
from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.definitions import split_controls, whole_power
from qiskit_dqc._verify.flat_ops import Place, Unitary
from qiskit_dqc._verify.flatten import BlockScope, Flattener, Site
from qiskit_dqc._verify.instructions import acts_as_its_base, finite, own_matrix, primitive_of
from qiskit_dqc._verify.reduction.axes import frame_of
from qiskit_dqc._verify.reduction.cubes import PhaseSum, diagonal_form, eigenform
from qiskit_dqc._verify.reduction.gates import Gate, X, composed, gate_of, inverse_of
from qiskit_dqc._verify.reduction.ops import Apply, PhaseOnCube, Unexplained
from qiskit_dqc._verify.reduction.reading import (
    STANDARD_GATES,
    GateReader,
    has_true_names,
    is_unbound,
    product_on,
    with_loop_values,
)
from qiskit_dqc._verify.thresholds import MOST_GATES_DEFINED, NEARLY_EXACT, WIDEST_JOINED_GATE

_Literals = tuple[tuple[int, int], ...]

_ROTATIONS = {name: frame_of(np.eye(3)[axis]) for axis, name in enumerate(("rx", "ry", "rz"))}
_TOFFOLIS = {1: CircuitInstruction(CXGate()), 2: CircuitInstruction(CCXGate())}


class _Unreadable(Exception):
    """The gate is not known to act as its base under its controls."""


@dataclass
class ControlReading:
    """How both circuits' controlled gates are read.

    Attributes:
        as_cubes: Whether as phases on cubes. If not, they stay whole or count by their definitions.
        opened: The places of the original's gates that count by their definitions all the same.
        has_controls: Whether any gate was met on which the two readings differ.
    """

    as_cubes: bool = False
    opened: frozenset[Place] = frozenset()
    has_controls: bool = False


class CubeReader(GateReader):
    """Can also give `PhaseOnCube`. A gate on several qubits passes its controls on to its parts."""

    def __init__(
        self,
        limits: ResourceLimits,
        budget: ErrorBudget,
        controls: ControlReading | None = None,
        *,
        like: CubeReader | None = None,
        **options: Any,
    ) -> None:
        super().__init__(limits, budget, like=like, **options)
        self._controls: ControlReading = like._controls if like else controls or ControlReading()
        self._most_gates: float = like._most_gates if like else math.inf

    def flatten(self, circuit: QuantumCircuit) -> list[Any]:
        ops = super().flatten(circuit)
        self._most_gates = (
            min(self._most_gates, self._num_ops) if self._decides else self._most_gates
        )
        return ops

    def _standard(
        self, item: CircuitInstruction, on: tuple[int, ...], scope: BlockScope, at: Place
    ) -> list[Any]:
        # The matrix of any other gives the same phases later, if they are needed.
        if item.is_controlled_gate() and not self.is_within_gate:
            is_general = item.name in ("cu", "cu3") and self._stays_whole("cu")
            is_other = is_general or len(on) > 3 or item.is_parameterized()
            if is_other and (self._controls.as_cubes or len(on) > 3):
                ops = self._as_cubes(item.operation, Site(on, (), scope, at))
                if ops is not None:
                    return ops
        return super()._standard(item, on, scope, at)

    def _composite(self, operation: Any, site: Site) -> list[Any]:
        if _count_controls(operation) and (ops := self._as_cubes(operation, site)) is not None:
            return ops
        is_saved = (
            self._controls.as_cubes and self._decides and 1 < len(site.qubits) <= WIDEST_JOINED_GATE
        )
        if not is_saved or self.is_within_gate or hasattr(operation, "__array__"):
            return super()._composite(operation, site)
        # OpenQASM leaves only the definition of a gate that is not among its own.
        self.is_within_gate = True
        try:
            ops = super()._composite(operation, site)
        finally:
            self.is_within_gate = False
        return self._joined(ops, site) if {type(op) for op in ops} == {Apply} else ops

    def _joined(self, ops: list[Apply], site: Site) -> list[Any]:
        on, at = site.qubits, site.place
        gate = composed(len(on), tuple([(op.gate, tuple(map(on.index, op.qubits))) for op in ops]))
        return [Apply(on, gate, at)] if len(on) <= 3 or diagonal_form(gate) else list(ops)

    def _as_controlled(self, gate: Any, site: Site) -> list[Any] | None:
        is_opened = self._controls.as_cubes and (self.is_within_gate or self._is_opened(site))
        ops = None if is_opened else super()._as_controlled(gate, site)
        if ops is None:
            self._check_worth_defining(gate, site)
        return ops

    def _synthesised(self, operation: AnnotatedOperation, site: Site) -> list[Any]:
        self._check_worth_defining(operation, site)
        return super()._synthesised(operation, site)

    def _check_worth_defining(self, operation: Any, site: Site) -> None:
        """Give up on a long definition that the other circuit is too short to hold.

        Qiskit takes over ten gates for each control, and for an X or a phase up to 40 more.
        """
        count = _count_controls(operation)
        is_long = isinstance(operation, MCXGate | MCPhaseGate)
        least = count * (10 + is_long * min(count // 4, 40))
        is_annotated = isinstance(operation, AnnotatedOperation)
        if is_annotated and operation.num_qubits > WIDEST_JOINED_GATE:
            least = max(least, least_gates(operation) or 0)
        # If it is in the distributed circuit, it is in the original too, and cubes will do.
        prefers_cubes = is_annotated and self._decides and not self._controls.as_cubes
        if count and least > max(MOST_GATES_DEFINED, 0 if prefers_cubes else self._most_gates):
            raise Unexplained("has no counterpart in the other circuit", *self._at(site))

    def _is_opened(self, site: Site) -> bool:
        return not self._decides and site.place in self._controls.opened

    def _as_cubes(self, operation: Any, site: Site) -> list[Any] | None:
        self._controls.has_controls = True
        if not self._controls.as_cubes or self.is_within_gate or self._is_opened(site):
            return None
        try:
            return self._under((), operation, site.qubits, site)
        except _Unreadable:
            return None

    def _under(self, cube: _Literals, operation: Any, on: Sequence[int], site: Site) -> list[Any]:
        self._count_op()
        if isinstance(operation, AnnotatedOperation):
            return self._modified(cube, operation, on, site)
        # Qiskit puts a CU under further controls by its definition, as its base lacks its phase.
        is_controlled = isinstance(operation, ControlledGate) and not (
            cube and isinstance(operation, CUGate)
        )
        if is_controlled and (base := self._base_of(operation)):
            count = operation.num_ctrl_qubits
            cube += _literals(on[:count], operation.ctrl_state)
            targets = zip(on[count:]) if isinstance(operation, MCMTGate) else [on[count:]]
            ops = [op for each in targets for op in self._under(cube, base, each, site)]
            has_phase = isinstance(operation, CUGate)
            return ops + self._phase(cube, operation.params[3], site) if has_phase else ops
        if not cube or operation.num_clbits:
            raise _Unreadable
        if CircuitInstruction(operation).is_standard_gate():
            if not on:
                return self._phase(cube, operation.params[0], site)
            if len(on) == 1:
                return self._one_qubit(cube, operation, on[0], site)
            return self._parts_under(cube, operation.definition, on, site)
        if is_unbound(operation) and hasattr(operation, "__array__"):
            raise _Unreadable
        matrix = own_matrix(operation)
        is_matrix = isinstance(operation, UnitaryGate) and len(on) == 1
        definition = None if is_matrix else self._definition(operation)
        if matrix is not None and len(on) == 1 and definition is None:
            return self._in_eigenbasis(cube, matrix, on[0], site)
        if definition is None or not (matrix is None or self._is_exact(definition, matrix, site)):
            raise _Unreadable
        return self._parts_under(cube, definition, on, site)

    def _base_of(self, gate: ControlledGate) -> QiskitGate | None:
        base = UGate(*gate.params[:3]) if isinstance(gate, CUGate) else gate.base_gate
        standard = STANDARD_GATES.get(base.name)
        has_ancillas = gate.num_qubits != gate.num_ctrl_qubits + base.num_qubits
        if has_ancillas and not isinstance(gate, MCMTGate):
            return None
        # A CU under further controls has a U of four angles as its base.
        if standard is not None and len(standard.params) != len(base.params):
            return None
        # Qiskit puts gates under controls by their names, and then its definition counts.
        is_misread = type(gate) is ControlledGate and not has_true_names(base)
        return base if acts_as_its_base(gate) and not is_misread else None

    def _modified(
        self, cube: _Literals, operation: AnnotatedOperation, on: Sequence[int], site: Site
    ) -> list[Any]:
        check_count(least_gates(operation) or 0, repr(operation.name))
        count, state, others = split_controls(operation.modifiers)
        cube += _literals(on[:count], state)
        if (power := whole_power(others)) is None:
            # A root has several values, among which Qiskit's synthesis chooses.
            root = AnnotatedOperation(operation.base_op, others)
            if not cube or is_unbound(root) or (made := self._definitions.synthesis(root)) is None:
                raise _Unreadable
            return self._parts_under(cube, made, on[count:], site)
        with self._budget.repeated(abs(power)):
            ops = self._under(cube, operation.base_op, on[count:], site)
        self._limits.check_unrolled_size(len(ops) * abs(power))
        return ([_undone(op) for op in reversed(ops)] if power < 0 else ops) * abs(power)

    def _parts_under(
        self, cube: _Literals, block: QuantumCircuit, on: Sequence[int], site: Site
    ) -> list[Any]:
        index, ops = dict(zip(block.qubits, on, strict=True)), []
        for item in block.data:
            if item.is_control_flow() or primitive_of(item) is not None:
                raise _Unreadable
            ops += self._under(cube, item.operation, [index[q] for q in item.qubits], site)
        return ops + self._phase(cube, block.global_phase, site)

    def _is_exact(self, definition: QuantumCircuit, matrix: np.ndarray, site: Site) -> bool:
        """Under a control, the global phase must agree too."""
        on, scope = tuple(range(definition.num_qubits)), site.scope._replace(keeps_phase=True)
        plain = Flattener(self._limits, self._budget, self._binding)
        ops: list[Any] = plain._block(definition, on, (), scope, site.place)
        if plain.opaque_gates or definition.parameters:
            return False
        if not all(isinstance(op, Unitary) for op in ops):
            return False
        found = product_on(
            [Apply(op.qubits, gate_of(op.matrix), ()) for op in ops if op.qubits], on
        )
        phase = np.prod([op.matrix[0, 0] for op in ops if not op.qubits])
        if (error := float(np.linalg.norm(phase * found - matrix))) <= NEARLY_EXACT:
            self._budget.charge(error)
        return error <= NEARLY_EXACT

    def _one_qubit(self, cube: _Literals, gate: Any, target: int, site: Site) -> list[Any]:
        name, at, on_one = gate.name, site.place, (*cube, (target, 1))
        # A ladder can only be made of these.
        if name == "x" and len(cube) in _TOFFOLIS and self._decides:
            flips = [Apply((qubit,), X, at) for qubit, value in cube if not value]
            on = tuple([qubit for qubit, _ in on_one])
            return flips + super()._standard(_TOFFOLIS[len(cube)], on, site.scope, at) + flips
        angles = [with_loop_values(angle, site.scope.loop_values) for angle in gate.params]
        if not any(isinstance(angle, ParameterExpression) for angle in angles):
            matrix = gate.base_class(*map(float, angles)).to_matrix()
            return self._in_eigenbasis(cube, finite(matrix, name), target, site)
        if name in ("p", "u1"):
            return self._phase(on_one, angles[0], site)
        if name in _ROTATIONS:
            return self._rotation(cube, _ROTATIONS[name], angles[0], target, site)
        if name in ("u", "u3"):
            theta, phi, lam = angles
            rotation = self._rotation(cube, _ROTATIONS["ry"], theta, target, site)
            return self._phase(on_one, lam, site) + rotation + self._phase(on_one, phi, site)
        return self._parts_under(cube, gate.definition, [target], site)

    def _rotation(
        self, cube: _Literals, frame: Gate, angle: Any, target: int, site: Site
    ) -> list[Any]:
        phases = self._phase(cube, angle, site, Fraction(-1, 2))
        return _in_frame(
            frame, target, phases + self._phase((*cube, (target, 1)), angle, site), site
        )

    def _in_eigenbasis(
        self, cube: _Literals, matrix: np.ndarray, target: int, site: Site
    ) -> list[Any]:
        if (form := eigenform(matrix)) is None:
            raise _Unreadable
        self._budget.charge(form.error)
        on_one = self._phase((*cube, (target, 1)), form.one - form.zero, site)
        return _in_frame(form.frame, target, self._phase(cube, form.zero, site) + on_one, site)

    def _phase(
        self, cube: _Literals, angle: Any, site: Site, share: Fraction = Fraction(1)
    ) -> list[Any]:
        terms: dict[Any, Any] = {t: f * share for t, f in self._polynomial(angle, site).items()}
        exact, constant = terms.pop((), Fraction(0)), PhaseSum(self._budget)
        # The remainder of a large angle is taken with a rounded 2 pi.
        self._budget.charge(abs(exact) * np.finfo(float).eps)
        constant.add((), float(exact))
        qubits, values = zip(*cube, strict=True)
        return [
            PhaseOnCube(qubits, values, a, t, site.place) for t, a in (terms | constant).items()
        ]


def _count_controls(operation: Any) -> int:
    if isinstance(operation, AnnotatedOperation):
        return split_controls(operation.modifiers)[0] + _count_controls(operation.base_op)
    return operation.num_ctrl_qubits if isinstance(operation, ControlledGate) else 0


def _literals(controls: Sequence[int], state: int) -> _Literals:
    return tuple([(qubit, state >> bit & 1) for bit, qubit in enumerate(controls)])


def _in_frame(frame: Gate, target: int, ops: list[Any], site: Site) -> list[Any]:
    into = Apply((target,), frame, site.place)
    return ops if frame is _ROTATIONS["rz"] else [_undone(into), *ops, into]


def _undone(op: Apply | PhaseOnCube) -> Any:
    if isinstance(op, Apply):
        return op._replace(gate=inverse_of(op.gate))
    return op._replace(angle=-op.angle)
