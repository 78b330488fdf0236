"""The pragmas of Braket's OpenQASM 3, some of which change the state."""

from __future__ import annotations

import re

import numpy as np
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qiskit_dqc._files.names import Namer
from qiskit_dqc._files.outline import NAME
from qiskit_dqc._files.source import QasmSource
from qiskit_dqc._support.errors import DistributionError, warn

_PRAGMA = re.compile(r"^[ \t]*#?pragma[ \t]+braket[ \t]+(?P<kind>\w+)(?P<rest>.*)$", re.MULTILINE)
_UNITARY = re.compile(r"\(\[\[(?P<rows>[^()]*)\]\]\)(?P<operands>[^;{}]+);?")
_WITHOUT_EFFECT = {
    "result": "a result pragma is left out, so the circuit does not measure what it asks for",
    "verbatim": "a verbatim pragma is left out, so the gates in its box are compiled as any others",
}


def resolve_braket_pragmas(source: QasmSource) -> None:
    """Turn each matrix into a call of one of `source.matrix_gates`. Drop or refuse the others."""
    if "pragma" not in source.text:
        return
    namer = Namer(re.findall(NAME, source.text))
    unreported = dict(_WITHOUT_EFFECT)

    def replacement(pragma: re.Match[str]) -> str:
        kind = pragma["kind"]
        if kind in _WITHOUT_EFFECT:
            if note := unreported.pop(kind, None):
                warn(f"{source.place_of_offset(pragma.start())}: {note}.")
            return ""
        try:
            gate, operands = _gate_of(kind, pragma["rest"])
        except DistributionError as error:
            raise DistributionError(f"{source.place_of_offset(pragma.start())}: {error}") from None
        name = namer.fresh(f"matrix{len(source.matrix_gates)}")
        source.matrix_gates[name] = gate
        return f"{name} {operands};"

    source.text = _PRAGMA.sub(replacement, source.text)


def _gate_of(kind: str, rest: str) -> tuple[UnitaryGate, str]:
    if kind != "unitary":
        raise DistributionError(
            f"the pragma 'braket {kind}' is not supported, and leaving it out could change the "
            "state: export the circuit without it."
        )
    found = _UNITARY.fullmatch(re.sub(r"\s", "", rest))
    rows = found["rows"].replace("im", "j").split("],[") if found else []
    try:
        matrix = np.array([[complex(entry) for entry in row.split(",")] for row in rows])
    except ValueError:
        found = None
    if found is None:
        raise DistributionError(
            "the matrix cannot be read: write it as in 'unitary([[0, -1im], [1im, 0]]) q[0]'."
        )
    width = found["operands"].count(",") + 1
    is_sound = matrix.shape == (2**width, 2**width) and np.isfinite(matrix).all()
    if not (is_sound and Operator(matrix).is_unitary()):
        raise DistributionError(
            f"the {matrix.shape[0]} by {matrix.shape[1]} matrix is not a unitary on "
            f"{found['operands']}: check its entries and its qubits."
        )
    # In Braket, the first qubit is the highest bit of the index.
    return UnitaryGate(Operator(matrix).reverse_qargs()), found["operands"].replace(",", ", ")
