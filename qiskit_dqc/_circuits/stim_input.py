"""Take a Stim circuit wherever a Qiskit circuit is taken. Stim is imported only to read one."""

from __future__ import annotations

import re
import sys
from importlib.util import find_spec
from typing import Any, NamedTuple

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._support.errors import DistributionError

OUTPUT_VERSION = 2
"""Version 2 may end in `zero_start`, and is written only with it."""
_OUTPUT_TAG = "qiskit-dqc"
_FIELDS = re.compile(
    r" qubits=(\d+) start=([\d,]*) end=([\d,]*) user_clbits=(\d+) clbits=([\d,]*)( zero_start)?",
    re.ASCII,
)


def check_stim() -> None:
    if find_spec("stim") is None:  # It has no wheel for some platforms.
        raise DistributionError(
            "Stim circuits need the package stim, which is not installed: run pip install stim, "
            "which may need a C++ compiler."
        )


def is_stim_circuit(value: object) -> bool:
    stim = sys.modules.get("stim")
    return stim is not None and isinstance(value, stim.Circuit)


def as_qiskit(circuit: Any, *, distributed: bool | None = False) -> Any:
    """A Stim circuit as a Qiskit circuit, and anything else as it is.

    A `distributed` one keeps its qubits' numbers, and gets back its pairs and its layout. With
    `None`, it is taken for one if `to_stim` wrote it.
    """
    if not is_stim_circuit(circuit):
        return circuit
    from qiskit_dqc._circuits.stim_reader import read_stim

    return read_stim(circuit, distributed)


def is_circuit(value: object) -> bool:
    return isinstance(value, QuantumCircuit) or is_stim_circuit(value)


class OutputTag(NamedTuple):
    """What Stim's text does not show of an output. It is the tag of an `I` with no targets."""

    num_qubits: int
    start: list[int]
    end: list[int]
    num_user_clbits: int
    clbits: list[int]
    """That of each measurement, in the order of the text."""
    zero_start: bool = False

    @classmethod
    def parse(cls, tag: str) -> OutputTag | None:
        """`None` for any other tag."""
        if (begun := re.match(rf"{_OUTPUT_TAG} version=(\w+)", tag)) is None:
            return None
        if begun[1] not in map(str, range(1, OUTPUT_VERSION + 1)):
            raise DistributionError(
                f"The Stim circuit is an output of version {begun[1]}, and this release reads "
                f"up to version {OUTPUT_VERSION}: upgrade qiskit-dqc."
            )
        if (found := _FIELDS.fullmatch(tag, begun.end())) is None:
            raise DistributionError(f"The Stim circuit's line I[{_OUTPUT_TAG} ...] is damaged.")
        start, end, clbits = ([int(n) for n in found[i].split(",") if n] for i in (2, 3, 5))
        return cls(int(found[1]), start, end, int(found[4]), clbits, bool(found[6]))

    def __str__(self) -> str:
        start, end, clbits = (",".join(map(str, e)) for e in (self.start, self.end, self.clbits))
        version, last = (OUTPUT_VERSION, " zero_start") if self.zero_start else (1, "")
        return (
            f"{_OUTPUT_TAG} version={version} qubits={self.num_qubits} start={start} "
            f"end={end} user_clbits={self.num_user_clbits} clbits={clbits}{last}"
        )
