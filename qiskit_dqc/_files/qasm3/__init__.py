"""Reading OpenQASM 3. Its parser is slow to import, so this package is loaded on demand."""

from __future__ import annotations

import re
import sys

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._files.names import Namer, is_plain
from qiskit_dqc._files.outline import NAME, checked_outline
from qiskit_dqc._files.qasm3.converter import Converter
from qiskit_dqc._files.qasm3.syntax import parse_program
from qiskit_dqc._files.source import Source
from qiskit_dqc._limits import MAX_NESTING

# The parser recurses about twenty times for each level of blocks.
_RECURSION_LIMIT = 40 * MAX_NESTING


def parse_qasm3(source: Source, *, with_epr: bool) -> QuantumCircuit:
    """The circuit of a program. With `with_epr`, a true definition of `epr` gives `EPRGate`."""
    outline = checked_outline(source)
    text = source.text
    if odd := [name for name in outline.registers if not is_plain(name)]:
        word = re.compile(rf"\b{NAME}\b")
        namer = Namer(word.findall(text))
        names = {name: namer.fresh(name) for name in odd}
        text = word.sub(lambda match: names.get(match[0], match[0]), text)
    usual_limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(usual_limit, _RECURSION_LIMIT))
    try:
        return Converter(source, outline, with_epr=with_epr).circuit_of(parse_program(text, source))
    finally:
        sys.setrecursionlimit(usual_limit)
