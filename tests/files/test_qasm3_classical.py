"""Conditions, variables and switches, read and written, against a plain interpreter."""

import random

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit import CircuitError, Duration
from qiskit.circuit.classical import expr, types

from qiskit_dqc import DistributionError
from tests.support.qasm3 import Run, read, written

START = "qubit[4] q; bit[3] c; bit[1] f;"


def behaviour(circuit, **inputs):
    runs = (Run(circuit, clbits, **inputs) for clbits in range(2**circuit.num_clbits))
    return [(run.gates, run.bits) for run in runs]


@pytest.mark.parametrize(
    ("condition", "oracle"),
    [
        ("c[0] ^ c[1]", lambda c, f: c % 4 in (1, 2)),
        ("c[0] & ~c[2] | f[0]", lambda c, f: c in (1, 3) or f),
        ("c[0] == 1 && c[-1] != 1 || !f", lambda c, f: c in (1, 3) or not f),
        ("c[0] == f", lambda c, f: c % 2 == f),
        ("c", lambda c, f: c > 0),
        ("c != 5", lambda c, f: c != 5),
        ("2 < c", lambda c, f: c > 2),
        ("c < 9 && c > -1", lambda c, f: True),
        ("c == -1", lambda c, f: False),
        ("c[0] == 2", lambda c, f: False),
        ('c == "110"', lambda c, f: c == 6),
        ("c[1:2] == 2", lambda c, f: c // 2 == 2),
        ("c[{2, 0}] != 1", lambda c, f: c not in (4, 6)),
        ("c[2:-1:0] >= 4", lambda c, f: c % 2),
        ("(c & 6) == 2", lambda c, f: c // 2 == 1),
        ("(c & ~1) == 4", lambda c, f: c // 2 == 2),
        ("(~c)[1]", lambda c, f: not c & 2),
        ("~c == 1", lambda c, f: c == 6),
        ("c << 1 == 2", lambda c, f: c % 4 == 1),
        ("c >> f == 1", lambda c, f: c >> f == 1),
        ("1 << c > 16", lambda c, f: c > 4),
        ("c[f]", lambda c, f: c >> f & 1),
        ("c + 1 == 0", lambda c, f: c == 7),
        ("int(c) + 1 == 8", lambda c, f: c == 7),
        ("int(c) * 3 > 10 + int(f) * 5", lambda c, f: c * 3 > 10 + f * 5),
        ("c % 3 == 1", lambda c, f: c % 3 == 1),
        ("c / 2 == 1", lambda c, f: c // 2 == 1),
        ("c[0] + c[1] + c[2] >= 2", lambda c, f: c.bit_count() >= 2),
        ("popcount(c) == 3", lambda c, f: c == 7),
        ("rotr(c, 1) == 1", lambda c, f: c == 2),
        ("uint[2](c) == 1", lambda c, f: c % 4 == 1),
        ("int[3](c) == -1", lambda c, f: c == 7),
        ("int[3](c) == 7", lambda c, f: c == 7),
        ("int[8](c) > 3", lambda c, f: c > 3),
        ("float(c) * 0.5 > 1", lambda c, f: c > 2),
        ("1 < 2 && f", lambda c, f: f),
        ("pi > 4", lambda c, f: False),
    ],
)
def test_a_condition_is_read_and_written_with_its_meaning(condition, oracle):
    circuit = read(START + f"if ({condition}) z q[1]; else z q[0];")
    wanted = [[int(bool(oracle(clbits % 8, clbits // 8)))] for clbits in range(16)]
    for each in (circuit, read(written(circuit), header="")):
        assert [Run(each, clbits).qubits for clbits in range(16)] == wanted


@pytest.mark.parametrize(
    ("condition", "line"),
    [
        ("f != 0", "f == 1"),
        ("!f", "f == 0"),
        ("!(f[0] == true)", "f == 0"),
        ("c[1] != 1", "!c[1]"),
        ("~c[1]", "!c[1]"),
        ("bool(c[1]) && true", "c[1]"),
        ("5 == int(c)", "c == 5"),
        ('c[0:2] == "011"', "c == 3"),
    ],
)
def test_a_simple_condition_stays_one_that_qiskit_loads(condition, line):
    circuit = read(START + f"if ({condition}) x q[0];")
    assert isinstance(circuit.data[0].operation.condition, tuple)
    assert f"if ({line})" in written(circuit)
    assert behaviour(qasm3.loads(written(circuit))) == behaviour(circuit)


def test_a_constant_condition_leaves_no_block():
    circuit = read(
        START + "const int n = 2; if (n > 2) x q[0]; else y q[0]; while (false) x q[0];"
        "switch (n) { case 0 { x q[0]; } case 1, 1 + 1 { z q[0]; } default { x q[0]; } }"
    )
    assert [item.name for item in circuit.data] == ["y", "z"]


@pytest.mark.parametrize(
    ("text", "taken"),
    [
        ("switch (c) { case -1, 2, 9 { z q[0]; } case 8 { x q[0]; } }", [2]),
        ("switch (int[3](c)) { case -1, 4 { z q[0]; } }", [4, 7]),
        ("switch (c[0] + c[2]) { case 0, 1 { } default { z q[0]; } }", [5, 7]),
        ("int[3] n = int[3](c); if (n == -2) z q[0];", [6]),
    ],
)
def test_cases_and_signed_integers_go_by_their_bits(text, taken):
    circuit = read(START + text)
    assert [clbits for clbits in range(8) if Run(circuit, clbits).gates] == taken


def random_bool(rng, leaves, depth):
    kind = rng.randrange(5) if depth else 0
    if kind == 0:
        return expr.lift(rng.choice(leaves[0]))
    if kind == 1:
        return rng.choice([expr.logic_not, expr.bit_not])(random_bool(rng, leaves, depth - 1))
    if kind == 2:
        join = rng.choice([expr.logic_and, expr.logic_or, expr.bit_xor, expr.bit_and, expr.equal])
        return join(*(random_bool(rng, leaves, depth - 1) for _ in range(2)))
    left = random_uint(rng, leaves, depth - 1)
    if kind == 3:
        return rng.choice([expr.index(left, rng.randrange(3)), expr.cast(left, types.Bool())])
    compare = rng.choice([expr.equal, expr.not_equal, expr.less, expr.greater_equal])
    wide = expr.cast(random_uint(rng, leaves, depth - 1), types.Uint(5))
    return compare(left, rng.choice([rng.randrange(8), wide]))


def random_uint(rng, leaves, depth):
    kind = rng.randrange(5) if depth else 0
    if kind == 0:
        return expr.lift(rng.choice(leaves[1]))
    if kind == 1:
        return expr.cast(random_bool(rng, leaves, depth - 1), types.Uint(3))
    left = random_uint(rng, leaves, depth - 1)
    if kind == 2:
        return rng.choice([expr.bit_not(left), expr.div(left, 2), expr.sub(3, left)])
    joins = [expr.bit_xor, expr.bit_or, expr.add, expr.sub, expr.mul]
    join = rng.choice([*joins, expr.shift_left, expr.shift_right])
    return join(left, rng.choice([rng.randrange(8), random_uint(rng, leaves, depth - 1)]))


def random_circuit(seed, *, with_constants):
    rng = random.Random(seed)
    register = ClassicalRegister(3, "c")
    circuit = QuantumCircuit(QuantumRegister(4, "q"), register)
    leaves = [*register, circuit.add_input("go", types.Bool())], [register]
    if with_constants:
        leaves[0].append(True)
        leaves[1].append(expr.lift(5))
    leaves[1].append(total := circuit.add_var("total", random_uint(rng, leaves, 2)))
    with circuit.if_test(random_bool(rng, leaves, 3)) as otherwise:
        circuit.store(register, random_uint(rng, leaves, 2))
    with otherwise:
        circuit.store(register[1], circuit.add_var("inner", random_bool(rng, leaves, 2)))
        circuit.store(expr.index(total, 2), random_bool(rng, leaves, 1))
    with circuit.switch(random_uint(rng, leaves, 2)) as case:
        with case(0, 3):
            circuit.z(0)
        with case(5), circuit.switch(register[0]) as inner, inner(True):
            circuit.z(1)
        with case(1, case.DEFAULT):
            circuit.z(2)
    with circuit.while_loop(random_bool(rng, leaves, 2)):
        circuit.store(register, total)
        circuit.break_loop()
    return circuit


@pytest.mark.parametrize("seed", range(12))
def test_what_qiskit_exports_keeps_its_meaning(seed):
    circuit = random_circuit(seed, with_constants=False)
    ours = read(qasm3.dumps(circuit), header="")
    assert behaviour(ours, go=seed % 2) == behaviour(circuit, go=seed % 2)


@pytest.mark.parametrize("seed", range(12))
def test_what_we_write_keeps_its_meaning(seed):
    circuit = random_circuit(seed, with_constants=True)
    ours = read(written(circuit), header="")
    assert behaviour(ours, go=seed % 2) == behaviour(circuit, go=seed % 2)


@pytest.mark.filterwarnings("ignore:.*wraps around")
@pytest.mark.parametrize("jumps", [False, True])
def test_a_loop_that_a_variable_counts(jumps):
    circuit = QuantumCircuit(4, 2)
    try:
        with circuit.for_loop(range(4), expr.Var.new("n", types.Uint(2))) as counter:
            with circuit.if_test(expr.equal(expr.add(counter, 1), circuit.cregs[0])):
                circuit.break_loop() if jumps else circuit.z(1)
            circuit.z(0)
    except CircuitError:
        pytest.skip("in this Qiskit only a Parameter counts a loop")
    for text in (qasm3.dumps(circuit), written(circuit)):
        assert behaviour(read(text, header="")) == behaviour(circuit)


def test_an_inner_variable_hides_an_outer_one():
    circuit = read(
        START + "uint[3] n = c; if (f) { uint[3] n = 1; n += 1; c = n; } if (n == 5) z q[0];"
    )
    for each in (circuit, read(written(circuit), header="")):
        runs = [Run(each, clbits) for clbits in (0b0101, 0b1101, 0b1000)]
        assert [(run.bits, run.qubits) for run in runs] == [
            ("0101", [0]),
            ("1010", [0]),
            ("1010", []),
        ]


def test_a_loop_over_bits_sees_them_as_they_were():
    circuit = read(START + "for bit b in c { if (b) z q[0]; c = 0; }")
    assert Run(circuit, 0b110).qubits == [0, 0]


def test_stretches_and_real_inputs_that_qiskit_exports():
    circuit = QuantumCircuit(4)
    level, gap = circuit.add_input("level", types.Float()), circuit.add_stretch("gap")
    circuit.delay(expr.add(expr.mul(gap, 2), Duration.dt(8)), 0)
    with circuit.if_test(expr.greater(expr.mul(level, -0.5), 0.25)), circuit.box(duration=gap):
        circuit.x(0)
    ours = read(qasm3.dumps(circuit), header="")
    assert written(ours) == written(circuit)
    assert "delay[(gap * 2) + 8dt] q[0];" in written(ours)


def test_a_stretch_may_be_defined_by_another():
    text = written(read(START + "stretch a; stretch b = 2 * a; delay[b] q[0];"))
    assert "delay[2 * a] q[0];" in text


def test_overlapping_registers_that_qiskit_exports():
    low = ClassicalRegister(3, "low")
    circuit = QuantumCircuit(QuantumRegister(4, "q"), low)
    circuit.add_register(ends := ClassicalRegister(name="ends", bits=[low[2], low[0]]))
    circuit.add_register(ClassicalRegister(name="middle", bits=[low[1]]))
    with circuit.if_test((ends, 1)):
        circuit.z(0)
    exported = read(qasm3.dumps(circuit, allow_aliasing=True), header="")
    for each in (exported, read(written(circuit), header=""), qasm3.loads(written(circuit))):
        assert [register.name for register in each.cregs] == ["low", "ends", "middle"]
        assert behaviour(each) == behaviour(circuit)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("if (int(c) - 1 < 0) x q;", "may be negative"),
        ("if (int[3](c) < 0) x q;", "may be negative"),
        ("if (-c == 1) x q;", "negative number"),
        ("if (c ** 2 == 1) x q;", r"no '\*\*' at run time"),
        ("if (c" + " % 3" * 40 + ") x q;", "over 10,000 terms"),
        ("input float t; float a = t; for int i in [0:99] a = sin(a) + cos(a);", "10,000 terms"),
        ("if (q[0]) x q;", "not a qubit"),
        ("input float t; rx(t) q; if (t > 1) x q;", "unbound parameter"),
        ("switch (c) { case 1 { } case 0, 1 { } }", "lists the case 1 twice"),
        ("uint[2] n = 0; n += 1; x q[n];", "known only at run time"),
    ],
)
def test_a_refusal_names_its_line(text, message):
    with pytest.raises(DistributionError, match=f"line 3: .*{message}"):
        read(f"{START}\n{text}")
