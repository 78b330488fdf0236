"""Reading OpenQASM 3. Its parser is slow to import, so this package is loaded on demand."""

from __future__ import annotations

import sys

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._files.outline import checked_outline
from qiskit_dqc._files.qasm3.braket_pragmas import resolve_braket_pragmas
from qiskit_dqc._files.qasm3.converter import circuit_of
from qiskit_dqc._files.qasm3.syntax import parse_program
from qiskit_dqc._files.source import QasmSource
from qiskit_dqc._support.limits import MAX_NESTING

# The parser recurses about twenty times for each level of blocks.
_RECURSION_LIMIT = 40 * MAX_NESTING


def parse_qasm3(source: QasmSource, *, with_epr: bool) -> QuantumCircuit:
    """The circuit of a program. With `with_epr`, an `epr` that makes a pair is an `EPRGate`."""
    resolve_braket_pragmas(source)
    outline = checked_outline(source)
    usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual_limit, _RECURSION_LIMIT))
    try:
        return circuit_of(parse_program(source), source, outline, with_epr=with_epr)
    finally:
        sys.setrecursionlimit(usual_limit)
