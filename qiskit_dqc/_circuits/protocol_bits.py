"""The names of the 1-bit registers that carry teleportation corrections."""

from __future__ import annotations

import re
from collections.abc import Collection

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from qiskit_dqc._circuits.register_names import free_name

_NAME = re.compile(r"(dqc_bit_*)(\d+)")


def protocol_prefix(taken: Collection[str]) -> str:
    """A prefix that gives, with any number after it, a name outside `taken`."""
    used = {match[1] for name in taken if (match := _NAME.fullmatch(name))}
    return free_name("dqc_bit", used)


def num_user_clbits(circuit: QuantumCircuit) -> int:
    """How many clbits of a distributed circuit are the user's. They come first."""
    count, prefix = circuit.num_clbits, None
    for register in reversed(circuit.cregs):
        match = _NAME.fullmatch(register.name)
        if not match or prefix not in (None, match[1]):
            break
        if list(register) != [circuit.clbits[count - 1]]:
            break
        count, prefix = count - 1, match[1]
    return count


def protocol_registers(circuit: QuantumCircuit) -> list[ClassicalRegister]:
    """The protocol's registers, also where the user has added more of their own after them."""
    named = [(m[1], r) for r in circuit.cregs if r.size == 1 and (m := _NAME.fullmatch(r.name))]
    return [register for prefix, register in named if prefix == named[-1][0]]
