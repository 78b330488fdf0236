"""Gates under many controls within one QPU, with its free qubits as clean ancillas.

One ancilla is enough for two Toffolis per control. Once it holds the AND of two controls, those two
are known wherever it matters, and can serve as ancillas themselves (Khattar and Gidney,
arXiv:2407.17966).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import (
    CCZGate,
    CUGate,
    CZGate,
    HGate,
    MCMTGate,
    MCPhaseGate,
    PhaseGate,
    RCCXGate,
    RXGate,
    SGate,
    UnitaryGate,
    XGate,
)

from qiskit_dqc._emit.ops import Op
from qiskit_dqc._program.controls.reading import Conditional
from qiskit_dqc._program.model import Condition, Cube
from qiskit_dqc._program.savings import as_u_gate

_H, _S, _X = (CircuitInstruction(gate()) for gate in (HGate, SGate, XGate))
_RCCX = CircuitInstruction(RCCXGate())
"""A Toffoli up to phases, which cancel when it is undone. It takes three CX gates, and not six."""

_MOST_OWN_CONTROLS = 2
"""Gates share the work on their common controls if each has no more than these besides."""
_MOST_FOR_PLAIN_FLIP = 4
"""With more controls and no ancilla, a half turn about X takes far fewer gates than X does."""


def conditional_ops(gates: Sequence[Conditional], free: Sequence[int]) -> list[Op]:
    """The gates are on slots, and the `free` slots are in |0> before and after."""
    ops: list[Op] = []
    singles = [gate._replace(condition=(cube,)) for gate in gates for cube in gate.condition]
    for shared, group in _groups(singles):
        if not free:
            ops += _without_ancilla(shared, group)
            continue
        # A lone Toffoli, or a phase, takes two controls as cheaply as it would their AND.
        takes_two = len(group) == 1 and (group[0].gate.name == "x" or group[0].target is None)
        # A gate on three qubits gains from an ancilla only if others share it.
        if len(shared) < 2 or (len(group) == 1 and len(group[0].qubits) <= 3):
            shared = ()
        ladder, controls = _ladder(shared, free[: 1 if takes_two else 2])
        ops += ladder
        for [cube], target, gate in group:
            own = [literal for literal in cube if literal not in shared] if shared else cube
            ops += _controlled(gate, (*controls, *own), target)
        ops += reversed(ladder)
    return ops


def flip_ops(
    function: Condition, near: int, far: int, free: Sequence[int]
) -> tuple[list[Op], list[Op]]:
    """Flip a pair's near half where the function holds. Also return what the copy then needs."""
    if free or len(function) > 1 or len(function[0]) <= _MOST_FOR_PLAIN_FLIP:
        return conditional_ops([Conditional(function, near, XGate())], free), []
    # That is -iX, and the copy holds just where the phase arose.
    return _controlled(RXGate(math.pi), function[0], near), [Op(_S, (far,))]


def _groups(gates: Sequence[Conditional]) -> Iterator[tuple[Cube, list[Conditional]]]:
    """Runs of gates with the controls that they share."""
    shared: Cube = ()
    group: list[Conditional] = []
    widest = 0
    for gate in gates:
        [cube] = gate.condition
        common = tuple(filter(set(cube).__contains__, shared))
        if len(common) >= max(2, max(widest, len(cube)) - _MOST_OWN_CONTROLS):
            shared, widest = common, max(widest, len(cube))
            group.append(gate)
            continue
        if group:
            yield shared, group
        shared, group, widest = cube, [gate], len(cube)
    if group:
        yield shared, group


def _without_ancilla(shared: Cube, group: Sequence[Conditional]) -> list[Op]:
    """One gate on several targets stays one, as its synthesis can borrow those."""
    gate, targets = group[0].gate, []
    for [cube], target, own_gate in group:
        own = [literal for literal in cube if literal not in shared]
        own += [] if target is None else [(target, True)]
        if own_gate == gate and len(own) == 1 and own[0][1]:
            targets.append(own[0][0])
    is_one_gate = len(set(targets)) == len(group) > 1 and not isinstance(gate, UnitaryGate)
    if not is_one_gate or len(shared) <= _MOST_FOR_PLAIN_FLIP or gate.is_parameterized():
        return [op for [cube], target, each in group for op in _controlled(each, cube, target)]
    flips = [Op(_X, (qubit,)) for qubit, value in shared if not value]
    whole = CircuitInstruction(MCMTGate(gate, len(shared), len(targets)))
    return [*flips, Op(whole, (*(qubit for qubit, _ in shared), *targets)), *flips]


def _ladder(cube: Cube, ancillas: Sequence[int]) -> tuple[list[Op], Cube]:
    """Gates after which the cube is one qubit, or with too few ancillas the AND of two.

    Each is its own inverse.
    """
    if not cube:
        return [], ()
    ops = [Op(_X, (qubit,)) for qubit, value in cube if not value]
    qubits = [qubit for qubit, _ in cube]
    pairs = list(zip(qubits[::2], qubits[1::2], strict=False))

    def write_and(first: int, second: int, known_one: int) -> None:
        ops.extend([Op(_X, (known_one,)), Op(_RCCX, (first, second, known_one))])

    # Each pair's AND goes onto a qubit of the pair before, which is 1 wherever that matters.
    ops.append(Op(_RCCX, (*pairs[0], ancillas[0])))
    if len(qubits) == 2:
        return ops, ((ancillas[0], True),)
    for before, pair in pairwise(pairs):
        write_and(*pair, before[1])
    # On the way back, the other qubit of a pair takes the AND of all that follows it.
    is_odd = len(qubits) % 2
    rest = qubits[-1] if is_odd else pairs[-2][1]
    for first, second in reversed(pairs[: -1 if is_odd else -2]):
        write_and(second, rest, first)
        rest = first
    if len(ancillas) == 1:
        return ops, ((ancillas[0], True), (rest, True))
    return [*ops, Op(_RCCX, (ancillas[0], rest, ancillas[1]))], ((ancillas[1], True),)


def _controlled(gate: Gate, cube: Cube, target: int | None) -> list[Op]:
    """With one of Qiskit's controlled gates, and no ancilla."""
    flips = [Op(_X, (qubit,)) for qubit, value in cube if not value]
    on = tuple([qubit for qubit, _ in cube] + ([] if target is None else [target]))
    count = len(on) - 1
    if isinstance(gate, UnitaryGate) and count:
        # Qiskit would round the matrix.
        u, phase = as_u_gate(gate.to_matrix())
        if count > 1:
            return _controlled(u, cube, target) + _controlled(PhaseGate(phase), cube, None)
        core = [Op(CircuitInstruction(CUGate(*u.params, phase)), on)]
    elif gate.name == "z" and count > 2:
        # Qiskit's synthesis of a phase grows with the square of the controls, and that of X not.
        core = [Op(_H, on[-1:]), Op(_under_controls(XGate(), count), on), Op(_H, on[-1:])]
    else:
        core = [Op(_under_controls(gate, count), on)]
    return [*flips, *core, *flips]


def _under_controls(gate: Gate, count: int) -> CircuitInstruction:
    if not count:
        return CircuitInstruction(gate)
    if not gate.params:
        return _plain_under_controls(gate.base_class, count)
    if gate.name in ("p", "u1") and count > 1:
        return CircuitInstruction(MCPhaseGate(gate.params[0], count))
    return CircuitInstruction(gate.control(count, annotated=False))


@cache
def _plain_under_controls(kind: type[Gate], count: int) -> CircuitInstruction:
    gate = kind()
    if gate.name == "z":
        return CircuitInstruction(CZGate() if count == 1 else CCZGate())
    return CircuitInstruction(gate.control(count, annotated=False))
