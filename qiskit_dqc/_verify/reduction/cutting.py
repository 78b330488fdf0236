"""Cut a run on two qubits into the gates that it had before routing and translation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from qiskit_dqc._verify.budgets import ErrorBudget
from qiskit_dqc._verify.flat_ops import Place
from qiskit_dqc._verify.reduction import axes
from qiskit_dqc._verify.reduction.cubes import diagonal_form, is_whole_turn, on_subsets
from qiskit_dqc._verify.reduction.gates import SWAP, Gate, composed
from qiskit_dqc._verify.reduction.ops import Run
from qiskit_dqc._verify.thresholds import CACHED_GATES


@lru_cache(CACHED_GATES)
def is_like_cx(gate: Gate) -> bool:
    """Whether one-qubit gates make a CX of it."""
    form = diagonal_form(gate) if gate.width == 2 else None
    return form is not None and is_whole_turn(on_subsets(form[1].angles)[3] - math.pi)


def single_gates(run: Run, budget: ErrorBudget) -> tuple[list[Run], bool]:
    """The gates without the swaps, and whether those leave the two tracks the other way round."""
    pieces, swaps, error = _cut(run.gate, run.swaps)
    budget.charge(error)
    found = []
    for gate, on, index, is_rest in pieces:
        qubits, place = tuple([run.qubits[i] for i in on]), run.places[index]
        places: list[Place] = [place] * len(gate.parts)
        found.append(Run(qubits, gate, places, True) if is_rest else Run.of(qubits, gate, place))
    return found, swaps != run.swaps


class _Piece(NamedTuple):
    gate: Gate
    on: tuple[int, ...]
    part: int
    """The index of its first part."""
    swaps: bool = False


@lru_cache(CACHED_GATES)
def _cut(gate: Gate, swaps: bool) -> tuple[list[_Piece], bool, float]:
    """A swap is one gate or three like CX. Two are a swap and a CX. A swap follows its gates."""
    parts = tuple(gate.parts[:-1] if swaps else gate.parts)
    joining = [index for index, (part, _) in enumerate(parts) if part.width == 2]
    ends: dict[int, tuple[int, Gate]] = {}
    while joining:
        for count in 3, 1, 2:
            first, end = joining[-count:][0], joining[-1] + 1
            rest = composed(2, (*parts[first:end], (SWAP, (0, 1))))
            if axes.local_factors(rest) or (count == 2 and is_like_cx(rest)):
                ends[first], joining = (end, rest), joining[:-count]
                break
        else:
            joining.pop()
    pieces, order, index, error = list[_Piece](), (0, 1), 0, 0.0
    while index < len(parts):
        if index not in ends:
            pieces.append(_Piece(parts[index][0], tuple(order[i] for i in parts[index][1]), index))
            index += 1
            continue
        end, rest = ends[index]
        if found := axes.local_factors(rest):
            pieces += [_Piece(found[0], order[:1], index), _Piece(found[1], order[1:], index)]
            error += found[2]
        else:
            pieces.append(_Piece(rest, order, index, swaps=True))
        order, index = order[::-1], end
    return pieces, bool(order[0]), error


def first_pair(gates: Sequence[Run]) -> tuple[Run, int] | None:
    """If two gates like CX begin the list and make a controlled rotation: that, and its length."""
    on = gates[0].qubits
    count = next((n for n, each in enumerate(gates[1:], 2) if len(each.qubits) == 2), None)
    if count is None or not (is_like_cx(gates[0].gate) and is_like_cx(gates[count - 1].gate)):
        return None
    gate = composed(2, tuple([(g.gate, tuple(map(on.index, g.qubits))) for g in gates[:count]]))
    if not diagonal_form(gate) or axes.local_factors(gate) or is_like_cx(gate):
        return None
    return Run.of(on, gate, gates[0].place), count
