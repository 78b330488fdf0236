"""Flatten a circuit without choosing anything by chance: no values, and no stand-ins for gates."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from fractions import Fraction
from functools import cache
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
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import SXGate, UnitaryGate, get_standard_gate_name_mapping
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPluginManager
from scipy.linalg import block_diag

from qiskit_dqc._verify.binding import Binding, LoopValues
from qiskit_dqc._verify.budgets import ErrorBudget, ResourceLimits
from qiskit_dqc._verify.definitions import CheckedDefinitions
from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.flatten import BlockScope, Flattener, Site
from qiskit_dqc._verify.instructions import (
    acts_as_its_base,
    finite,
    is_from_library,
    own_definition,
    own_matrix,
)
from qiskit_dqc._verify.reduction.axes import KeptAxis, frame_of, kept_axis
from qiskit_dqc._verify.reduction.gates import (
    CX,
    IDENTITY,
    SWAP,
    Gate,
    distance,
    gate_of,
    inverse_of,
)
from qiskit_dqc._verify.reduction.ops import (
    Apply,
    Polynomial,
    UnboundRotation,
    Unexplained,
    WholeGate,
    polynomial_of,
    polynomial_text,
)
from qiskit_dqc._verify.thresholds import WIDEST_FACTOR, WIDEST_OPAQUE_GATE

_CONTROL = KeptAxis(IDENTITY, IDENTITY, 0.0)
_ROTATION_AXES = {"rx": 0, "ry": 1, "rz": 2, "p": 2, "u1": 2, "rxx": 0, "ryy": 1, "rzz": 2}

STANDARD_GATES = get_standard_gate_name_mapping()
_SX = gate_of(SXGate().to_matrix())
_Z_ROTATIONS = ("rz", "p", "u1")


def opaque_ops(key: Hashable, site: Site) -> list[Any]:
    return [WholeGate(site.qubits, ("opaque", key), (False,) * len(site.qubits), site.place)]


def dense_ops(gate: Gate, site: Site, budget: ErrorBudget) -> list[Any]:
    key = "dense", gate.matrix.tobytes()
    return _framed(key, _axes_of(gate, gate.width), site, budget)


def controlled_ops(
    base: Gate | tuple[str, ...], controls: int, state: int, site: Site, budget: ErrorBudget
) -> list[Any]:
    """`base` is a gate, or the name and the angles of a standard gate with unbound ones."""
    targets = len(site.qubits) - controls
    axes: Sequence[KeptAxis | None] = [None] * targets
    if isinstance(base, Gate):
        # More controls would change no axis.
        axes = _axes_of(gate_of(block_diag(np.eye(1 << targets), base.matrix)), targets)
    elif base[0] in _ROTATION_AXES:
        frame = frame_of(np.eye(3)[_ROTATION_AXES[base[0]]])
        axes = [KeptAxis(frame, frame, 0.0)] * targets
    key = "controlled", controls, state, base.matrix.tobytes() if isinstance(base, Gate) else base
    return _framed(key, [*[_CONTROL] * controls, *axes], site, budget)


def _axes_of(gate: Gate, count: int) -> list[KeptAxis | None]:
    return [kept_axis(gate, i) if gate.width <= WIDEST_FACTOR else None for i in range(count)]


def _framed(
    key: Hashable, axes: Sequence[KeptAxis | None], site: Site, budget: ErrorBudget
) -> list[Any]:
    on, at = site.qubits, site.place
    kept = [(q, axis) for q, axis in zip(on, axes, strict=True) if axis and axis is not _CONTROL]
    budget.charge(sum(axis.error for _, axis in kept))
    return [
        *(Apply((qubit,), inverse_of(axis.before), at) for qubit, axis in kept),
        WholeGate(on, key, tuple(axis is not None for axis in axes), at),
        *(Apply((qubit,), axis.after, at) for qubit, axis in kept),
    ]


class GateReader(Flattener):
    """Gives `Apply`, `UnboundRotation` and `WholeGate` in place of `Unitary`.

    A gate can be known whole or by its definition, and a comparison needs the same form on both
    sides. So the reader of the original is given the one that has read the distributed circuit,
    and keeps whole just what that one has met.
    """

    def __init__(
        self,
        limits: ResourceLimits,
        budget: ErrorBudget,
        *,
        owners: Sequence[int] | None = None,
        like: GateReader | None = None,
        definitions: CheckedDefinitions | None = None,
    ) -> None:
        super().__init__(
            limits, budget, Binding(0), owners, like._definitions if like else definitions
        )
        self._circuit = "original" if like else "distributed"
        self._gates: dict[Hashable, Gate] = like._gates if like else {("cx",): CX, ("swap",): SWAP}
        self._whole: set[Hashable] = like._whole if like else set()
        self._decides = like is None
        self.has_parameters = self.is_within_gate = False

    def _stays_whole(self, kind: Hashable) -> bool:
        if self._decides:
            self._whole.add(kind)
        return kind in self._whole

    def _standard(
        self, item: CircuitInstruction, on: tuple[int, ...], scope: BlockScope, at: Place
    ) -> list[Any]:
        angles = item.params
        if angles and item.is_parameterized():
            angles = [with_loop_values(angle, scope.loop_values) for angle in angles]
            if any(isinstance(angle, ParameterExpression) for angle in angles):
                return self._unbound(item, angles, Site(on, (), scope, at))
        if (gate := self._gates.get(key := (item.name, *angles))) is None:
            gate = self._gates[key] = self._standard_gate(item, [*map(float, angles)], scope)
        return [Apply(on, gate, at)]

    def _standard_gate(
        self, item: CircuitInstruction, angles: list[float], scope: BlockScope
    ) -> Gate:
        width, matrix = item.operation.num_qubits, item.matrix
        if width == 1 and matrix is not None:
            return gate_of(finite(matrix, item.name))
        operation = item.operation.base_class(*angles)
        matrix = finite(operation.to_matrix(), item.name)
        if width == 1:
            return gate_of(matrix)
        outer, self.is_within_gate = self.is_within_gate, True
        ops: list[Any] = self._block(operation.definition, range(width), (), scope, ())
        self.is_within_gate = outer
        return Gate(width, matrix, [(op.gate, op.qubits) for op in ops])

    def _unbound(self, item: CircuitInstruction, angles: list[Any], site: Site) -> list[Any]:
        on, _, _, at = site
        if item.name in _Z_ROTATIONS:
            return self._z_rotation(angles[0], site)
        if item.name in ("u", "u3"):
            theta, phi, lam = (self._z_rotation(angle, site) for angle in angles)
            return [*lam, Apply(on, _SX, at), *theta, Apply(on, inverse_of(_SX), at), *phi]
        ops = self._defined(item.operation.definition, site)
        return [op._replace(place=at) for op in ops]

    def _z_rotation(self, angle: Any, site: Site) -> list[Any]:
        ops: list[Any] = []
        for term, factor in self._polynomial(angle, site).items():
            if term:
                ops.append(UnboundRotation(site.qubits, term, factor, site.place))
            else:
                self._budget.charge(abs(float(factor - Fraction(float(factor)))) / 2)
                gate = gate_of(np.diag([1, np.exp(1j * float(factor))]))
                ops.append(Apply(site.qubits, gate, site.place))
        return ops

    def _polynomial(self, angle: Any, site: Site) -> Polynomial:
        angle = with_loop_values(angle, site.scope.loop_values)
        if not isinstance(angle, ParameterExpression):
            if not math.isfinite(angle):
                raise Unexplained("has an angle that is not finite", *self._at(site))
            return {(): Fraction(float(angle))}
        self.has_parameters = True
        if (polynomial := polynomial_of(angle)) is None:
            raise Unexplained(
                "has an angle whose formula is not real, or too long", *self._at(site)
            )
        return polynomial

    def _composite(self, operation: Any, site: Site) -> list[Any]:
        if isinstance(operation, AnnotatedOperation):
            return self._synthesised(operation, site)
        if (ops := self._as_controlled(operation, site)) is not None:
            return ops
        has_matrix = hasattr(operation, "__array__")
        if has_matrix and is_unbound(operation) and not is_from_library(operation):
            operation = self._checked_at_some_values(operation, site)
        if not is_unbound(operation) and (matrix := own_matrix(operation)) is not None:
            return self._with_matrix(operation, matrix, site) if site.qubits else []
        if (definition := self._definition(operation)) is not None:
            return self._defined(definition, site)
        if site.clbits or not site.qubits or not isinstance(operation, QiskitGate):
            raise Unexplained("has no definition", *self._at(site))
        if (matrix := own_matrix(operation, WIDEST_OPAQUE_GATE)) is not None:
            return dense_ops(gate_of(matrix), site, self._budget)
        if has_matrix:
            raise Unexplained("has no definition, and no matrix that can be read", *self._at(site))
        return opaque_ops((operation.name, *self._keys_of(operation.params, site)), site)

    def _checked_at_some_values(self, gate: Any, site: Site) -> Any:
        """A matrix needs numbers. So an unbound gate counts by its definition, if the two agree."""
        loops = site.scope.loop_values
        bound = self._binding.operation(gate, loops)
        values = [with_loop_values(each, loops) for each in gate.params]
        if not any(isinstance(each, ParameterExpression) for each in values):
            return bound
        matrix, definition = own_matrix(bound), self._definition(bound)
        if matrix is not None and not (
            definition and self._agree(self._defined(definition, site), matrix, site.qubits)
        ):
            raise Unexplained("has an unbound matrix, and no definition of it", *self._at(site))
        return gate

    def _defined(self, definition: QuantumCircuit, site: Site) -> list[Any]:
        on, into, scope, at = site
        return self._block(definition, on, into, scope._replace(clbits={}), (*at, 0))

    def _as_controlled(self, gate: Any, site: Site) -> list[Any] | None:
        if not isinstance(gate, ControlledGate) or gate.num_qubits < 3:
            return None
        base, controls = gate.base_gate, gate.num_ctrl_qubits
        standard = STANDARD_GATES.get(base.name)
        is_known = isinstance(base, UnitaryGate) or (
            standard is not None
            and isinstance(base, standard.base_class)
            and len(base.params) == len(standard.params)
        )
        is_plain = is_known and gate.num_qubits == controls + base.num_qubits
        if not (is_plain and acts_as_its_base(gate) and self._stays_whole((base.name, controls))):
            return None
        if is_unbound(base):
            base_key: Any = (base.name, *self._keys_of(base.params, site))
        else:
            base_key = gate_of(finite(base.to_matrix(), base.name))
        return controlled_ops(base_key, controls, gate.ctrl_state, site, self._budget)

    def _with_matrix(self, operation: Any, matrix: np.ndarray, site: Site) -> list[Any]:
        """The matrix counts. The definition is used in its place as far as the two agree."""
        if operation.num_qubits > 1 and not (
            isinstance(operation, UnitaryGate) and self._stays_whole(matrix.tobytes())
        ):
            definition = self._definition(operation)
            ops = self._defined(definition, site) if definition else []
            if ops and self._agree(ops, matrix, site.qubits):
                return ops
        if operation.num_qubits <= 2:
            return [Apply(site.qubits, gate_of(matrix), site.place)]
        return dense_ops(gate_of(matrix), site, self._budget)

    def _synthesised(self, operation: AnnotatedOperation, site: Site) -> list[Any]:
        """Qiskit's synthesis takes gates by their names, so one for custom gates is checked."""
        definition, on = self._definitions.synthesis(operation), site.qubits
        ops = None if definition is None else self._defined(definition, site)
        base = operation.base_op
        if ops is not None and (is_from_library(base) or has_true_names(base, only_standard=True)):
            return ops
        if ops is not None and len(on) <= WIDEST_FACTOR and not is_unbound(operation):
            plain = Flattener(self._limits, self._budget, self._binding)._annotated(operation, site)
            wanted = [Apply(op.qubits, gate_of(op.matrix), ()) for op in plain if op.qubits]
            if self._agree(ops, product_on(wanted, on), on):
                return ops
        raise Unexplained("has modifiers whose synthesis cannot be checked", *self._at(site))

    def _agree(self, ops: list[Any], matrix: np.ndarray, on: tuple[int, ...]) -> bool:
        if len(on) > WIDEST_FACTOR or not all(isinstance(op, Apply) for op in ops):
            return False
        error = distance(product_on(ops, on), matrix)
        if is_affordable := self._budget.can_afford(error):
            self._budget.charge(error)
        return is_affordable

    def _keys_of(self, params: Sequence[Any], site: Site) -> list[str]:
        if not all(isinstance(each, int | float | ParameterExpression) for each in params):
            raise Unexplained("is opaque, with parameters that are no numbers", *self._at(site))
        return [polynomial_text(self._polynomial(each, site)) for each in params]

    def _at(self, site: Site) -> tuple[Place, str]:
        return site.place, self._circuit


def has_true_names(operation: Any, *, only_standard: bool = False) -> bool:
    """Whether no gate in it has a name under which Qiskit's synthesis knows another gate.

    With `only_standard`, it must also be made of standard gates alone, which nothing rounds.
    """
    if CircuitInstruction(operation).is_standard_gate():
        return True
    if only_standard and type(operation) is not QiskitGate:
        return False
    if isinstance(operation, AnnotatedOperation):
        return has_true_names(operation.base_op)
    if is_from_library(operation) and not isinstance(operation, ControlledGate):
        return True
    if not is_from_library(operation) and operation.name in _known_names():
        return False
    if isinstance(operation, ControlledGate):
        return has_true_names(operation.base_gate)
    definition = own_definition(operation)
    return definition is not None and all(
        has_true_names(item.operation, only_standard=only_standard) for item in definition.data
    )


def _known_names() -> set[str]:
    equivalent = (key.name for key in SessionEquivalenceLibrary.keys())  # noqa: SIM118
    return {*STANDARD_GATES, *equivalent, *_synthesised_names()}


@cache
def _synthesised_names() -> set[str]:
    return {"unitary", "mcphase", *HighLevelSynthesisPluginManager().plugins_by_op}


def product_on(ops: Sequence[Apply], on: tuple[int, ...]) -> np.ndarray:
    return Gate(len(on), None, [(op.gate, tuple(map(on.index, op.qubits))) for op in ops]).matrix


def is_unbound(operation: Any) -> bool:
    return any(isinstance(each, ParameterExpression) for each in getattr(operation, "params", ()))


def with_loop_values(angle: Any, loops: LoopValues) -> Any:
    """A number, unless other parameters are left."""
    if not isinstance(angle, ParameterExpression):
        return angle
    try:
        if known := {each: loops[each] for each in angle.parameters if each in loops}:
            angle = angle.bind(known)
        return angle if angle.parameters else float(angle)
    except (ArithmeticError, TypeError, RuntimeError):
        raise Unexplained(f"has the angle {angle}, which has no real value") from None
