"""An action brings one rotation to one QPU, its site: it drops some copies, and makes others.

An action is the number `(rotation * 64 + site) * 2 + absorbs`.
"""

from __future__ import annotations

from qiskit_dqc._planners.partition.graph import Ints
from qiskit_dqc._planners.rebuild.kernel.arrays import (
    HOLDERS,
    NONE,
    ONE,
    PAULI_X,
    PAULI_Z,
    ZERO,
    Shape,
    Tables,
)
from qiskit_dqc._planners.rebuild.kernel.copies import (
    can_be_home,
    copy,
    drop,
    make_room,
    set_home,
)
from qiskit_dqc._planners.rebuild.kernel.frame import (
    control,
    factor_on,
    fold,
    is_held,
    is_shared,
)
from qiskit_dqc._support.compiling import inlined, inner


@inner
def holders_of(shape: Shape, state: Ints, rotation: int) -> tuple[int, int, bool]:
    """The QPUs with any of the rotation's wires, those with all, and whether it ends a copy."""
    some, every, clashes = ZERO, NONE, False
    for wire in range(shape.num_wires):
        factor = factor_on(shape, state, rotation, wire)
        if factor:
            some |= state[HOLDERS + wire]
            every &= state[HOLDERS + wire]
            clashes |= is_shared(state, wire) and factor & PAULI_X != 0
    return some, every, clashes


@inlined
def _absorb(shape: Shape, state: Ints, rotation: int, site: int, shared: int, qpu: int) -> None:
    """Move the rotation's factors on a QPU into the X of a shared wire, which then leaves it."""
    for wire in range(shape.num_wires):
        if wire == shared or not is_held(state, wire, qpu):
            continue
        factor = factor_on(shape, state, rotation, wire)
        if factor and (
            not is_shared(state, wire) or (factor == PAULI_Z and not is_held(state, wire, site))
        ):
            control(shape, state, shared, wire, factor)


@inlined
def _end_copies(t: Tables, state: Ints, rotation: int, site: int, absorbs: int) -> None:
    """Drop the copies that anticommute with the rotation."""
    shape = t.shape
    for wire in range(shape.num_wires):
        if not (is_shared(state, wire) and factor_on(shape, state, rotation, wire) & PAULI_X):
            continue
        if absorbs and can_be_home(shape, t.most_homes, state, wire, site):
            set_home(shape, state, wire, site)
        for qpu in range(shape.num_qpus):
            if qpu != state[shape.homes + wire] and is_held(state, wire, qpu):
                if absorbs:
                    _absorb(shape, state, rotation, site, wire, qpu)
                drop(shape, t.log, state, wire, qpu)


@inlined
def _wire_to_send(t: Tables, state: Ints, rotation: int, site: int, qpu: int, nearer: int) -> int:
    """Fold what the site lacks from `qpu` into one wire if possible. `nearer` QPUs send later."""
    shape = t.shape
    found = target = fold(shape, state, rotation, qpu)
    for wire in range(shape.num_wires):
        if not (is_shared(state, wire) and is_held(state, wire, qpu)):
            continue
        if is_held(state, wire, site) or not factor_on(shape, state, rotation, wire):
            continue
        if target != NONE and (t.mixes or state[shape.homes + wire] == qpu):
            control(shape, state, wire, target, PAULI_X)
        elif found == NONE and not state[HOLDERS + wire] & nearer:
            found = wire
    return found


@inner
def take_action(t: Tables, state: Ints, action: int) -> bool:
    """Whether there was room. The parity is gathered along the cheapest paths to the site."""
    shape, rotation, site = t.shape, action >> 7, action >> 1 & 63
    _end_copies(t, state, rotation, site, action & 1)
    senders, every, _ = holders_of(shape, state, rotation)
    if every:
        return True
    nearer = NONE
    for qpu in t.farthest_first[site, :-1]:
        nearer ^= ONE << qpu
        hop = t.next_hop[qpu, site]
        while senders >> qpu & 1:
            wire = _wire_to_send(t, state, rotation, site, qpu, nearer)
            if wire == NONE:
                break
            senders |= ONE << hop
            full = qpu if state[shape.used + qpu] >= t.slots[qpu] else hop
            if state[shape.used + full] < t.slots[full]:
                copy(t, state, wire, qpu, hop)
            elif not make_room(t, state, rotation, site, full, wire):
                return False
    return True
