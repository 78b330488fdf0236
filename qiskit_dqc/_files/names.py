"""Names that OpenQASM accepts, and gates that share a name with one of Qiskit's."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from uuid import NAMESPACE_OID, uuid5

import numpy as np
from qiskit.circuit import Gate, Instruction, Parameter
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator

from qiskit_dqc._circuits.epr import EPRGate
from qiskit_dqc._circuits.operations import STANDARD_GATES
from qiskit_dqc._files.outline import UnrolledSize


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IN_BOTH_LIBRARIES = _words("x y z h s sdg t tdg rx ry rz cx cy cz ch crz ccx id u1 u2 u3")
QELIB1_GATES = _IN_BOTH_LIBRARIES | _words("cu1 cu3")
"""The gates of OpenQASM 2's qelib1.inc as it was first published."""
STDGATES = _IN_BOTH_LIBRARIES | _words("p sx cp crx cry swap cswap cu")
"""The gates of OpenQASM 3's stdgates.inc that have the same name in Qiskit."""
STANDARD_UNITARIES = {name: gate for name, gate in STANDARD_GATES.items() if isinstance(gate, Gate)}
"""The standard gates without `measure`, `reset` and `delay`."""
# Qiskit, Aer and this package take a gate of such a name for their own, whatever its definition.
KNOWN_GATE_NAMES = frozenset(STANDARD_UNITARIES) | _words(
    """epr u0 c3x c4x rc3x c3sqrtx mcx mcy mcz mcp mcphase mcmt unitary diagonal multiplexer
        isometry initialize state_preparation permutation linear_function clifford pauli qft
        store if_else while_loop for_loop switch_case break_loop continue_loop""",
)
KEYWORDS = _words(
    """include qreg creg gate opaque measure reset barrier delay if else for while in break
    continue end return def defcal defcalgrammar cal extern box let const input output readonly
    mutable qubit bit bool int uint float angle complex array void duration stretch durationof
    gphase inv pow ctrl negctrl switch case default pragma true false im pi tau euler phase cphase
    sin cos tan exp ln log sqrt asin acos atan arcsin arccos arctan""",
)
_PLAIN = re.compile(r"[a-z]\w*", re.ASCII)
# A longer definition is kept as a custom gate, since its matrix would be slow to work out.
_LARGEST_COMPARED = 1_000
# Angles to compare gates at: unrelated, of both signs, and within and past a full turn.
_GENERIC_ANGLES = ((0.37, 1.21, -2.03, 2.71), (-7.9, 11.3, 4.63, -0.83))


def is_standard_unitary(operation: Instruction) -> bool:
    """Whether this is the gate of Qiskit's library that its name says, not a custom one."""
    standard = STANDARD_UNITARIES.get(operation.name)
    return standard is not None and getattr(operation, "base_class", None) is standard.base_class


def reproducible_parameter(name: str, scope: str) -> Parameter:
    """A parameter with the same UUID in every run. Qiskit orders the terms of a sum by UUID."""
    return Parameter(name, uuid=uuid5(NAMESPACE_OID, f"qiskit-dqc/{scope}/{name}"))


def is_plain(name: str) -> bool:
    """Whether both versions of OpenQASM, and Qiskit's readers of them, take this spelling."""
    return _PLAIN.fullmatch(name) is not None


class Namer:
    """Hands out plain names that are no keyword, no known gate and not yet taken."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*taken, *KEYWORDS, *KNOWN_GATE_NAMES}

    def fresh(self, preferred: str) -> str:
        """The free name that is closest to `preferred`."""
        stem = name = preferred if is_plain(preferred) else _plain_spelling(preferred)
        attempt = 0
        while name in self._taken:
            attempt += 1
            name = f"{stem}_{attempt}"
        self._taken.add(name)
        return name


def _plain_spelling(name: str) -> str:
    letters = []
    for letter in unicodedata.normalize("NFKD", name).casefold():
        if letter.isascii():
            letters.append(letter if letter.isalnum() else "_")
        elif unicodedata.name(letter, "").startswith("GREEK"):
            letters.append(unicodedata.name(letter).split()[-1].lower())
    spelling = "".join(letters).strip("_")
    return spelling if is_plain(spelling) else f"r{spelling}"


def matching_standard_gate(
    name: str,
    make: Callable[..., Gate],
    size: UnrolledSize,
    *,
    with_epr: bool,
    phase_matters: bool = False,
) -> Gate | None:
    """The standard gate called `name`, if the file's definition of `name` does the same.

    Exporters define standard gates such as `ecr`, but a person may mean anything by that name.
    """
    known = EPRGate() if with_epr and name == "epr" else STANDARD_UNITARIES.get(name)
    if known is None or size.gates > _LARGEST_COMPARED:
        return None
    for angles in _GENERIC_ANGLES:
        values = angles[: len(known.params)]
        try:
            defined = make(*values)
            if defined.num_qubits != known.num_qubits:
                return None
            theirs = Operator(defined).data
        except QiskitError:  # It is opaque, or takes other arguments.
            return None
        ours = Operator(known.base_class(*values)).data
        phase = 1 if phase_matters else np.exp(1j * np.angle(np.vdot(ours, theirs)))
        if not np.allclose(theirs, phase * ours, rtol=0, atol=1e-12):
            return None
    return known
