"""A loop means the same whether or not the reader unrolls it."""

import pytest
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import UnrollForLoops

from tests.support.qasm3 import read

DEFINITIONS = "gate root(a) r { pow(0.5) @ p(a) r; } gate outer(a) r { root(a) r; } qubit q;"


@pytest.mark.parametrize(
    ("statement", "stays_a_loop"),
    [
        ("pow(0.5) @ p(i * pi / 2) q;", False),
        ("outer(i * pi / 2) q;", False),
        ("rx(0.3 * (-1)**i) q;", False),
        ("pow(2) @ p(i * pi / 2) q;", True),
        ("pow(0.5) @ p(3 * pi / 2) q; rx(0.1 * 2**i) q;", True),
    ],
)
def test_a_loop_equals_its_rounds(statement, stays_a_loop):
    loop = read(f"{DEFINITIONS} for int i in [2:3] {{ {statement} }}")
    rounds = [f"{{ int i = {value}; {statement} }}" for value in (2, 3)]
    assert ("for_loop" in loop.count_ops()) == stays_a_loop
    assert Operator(UnrollForLoops()(loop)) == Operator(read(DEFINITIONS + " ".join(rounds)))
