"""Wide gates that are not taken apart. Frames around each turn the axes that it keeps to Z."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from qiskit_dqc._verify.error_budget import ErrorBudget
from qiskit_dqc._verify.flatten import Site
from qiskit_dqc._verify.reduction.axes import KeptAxis, frame_of, kept_axis
from qiskit_dqc._verify.reduction.gates import IDENTITY, Gate, gate_of, inverse_of
from qiskit_dqc._verify.reduction.ops import Apply, WholeGate
from qiskit_dqc._verify.thresholds import WIDEST_FACTOR

_CONTROL = KeptAxis(IDENTITY, IDENTITY, 0.0)
_ROTATION_AXES = {"rx": 0, "ry": 1, "rz": 2, "p": 2, "u1": 2, "rxx": 0, "ryy": 1, "rzz": 2}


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
