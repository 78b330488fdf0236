"""Slices, constant arithmetic, types and loops."""

import itertools
import math
from math import pi

import pytest
from qiskit import QuantumCircuit, qasm3

from qiskit_dqc import DistributionError
from tests.support.qasm3 import Run, read


@pytest.mark.parametrize("step", [-3, -1, 1, 2])
def test_a_slice_includes_its_end_and_counts_negative_ends_from_the_back(step):
    wanted, lines = [], []
    for start, end in itertools.product(range(-4, 4), repeat=2):
        first, last = start % 4, end % 4
        between = [i for i in range(4)[:: 1 if step > 0 else -1] if (i - first) * (i - last) <= 0]
        if (last - first) * step >= 0:
            wanted += between[:: abs(step)]
            lines.append(f"z q[{start}:{step}:{end}];")
    assert Run(read("qubit[4] q;" + "".join(lines))).qubits == wanted


@pytest.mark.parametrize(
    ("text", "qubits"),
    [
        ("z q[:];", [0, 1, 2, 3]),
        ("z q[2:];", [2, 3]),
        ("z q[:-3];", [0, 1]),
        ("z q[:-1:1];", [3, 2, 1]),
        ("z q[1:2:4];", [1, 3]),
        ("z q[{3, 0, -2}];", [3, 0, 2]),
        ("z q[3:-1:0][1:2];", [2, 1]),
        ("let a = q[2:3] ++ r ++ q[0]; z a[1:-1];", [3, 4, 5, 0]),
        ("let last = r[-1]; z last;", [5]),
        ("for int i in [0:1] { let a = q[i:i + 1]; z a[-1]; }", [1, 2]),
        ("reset q[-2:-1];", [2, 3]),
        ("for int i in [3:-2:0] z q[i];", [3, 1]),
        ("for int i in [0:-1:-2] z q[i];", [0, 3, 2]),
        ("for int i in [1:0] z q[i];", []),
        ("for uint i in {2, 0, 2} z q[i];", [2, 0, 2]),
        ("for int i in [0:3] { if (i == 1) continue; if (i > 2) break; z q[i]; }", [0, 2]),
        ("int n = 0; for int i in [1:3] { n += i; } z q[n - 3];", [3]),
        ("int n = 3; while (n > 0) { z q[n]; n -= 2; }", [3, 1]),
        ("const int n = 1; { const int n = 2; z q[n]; } z q[n];", [2, 1]),
        ("for int i in [0:1] for int i in [i + 1:2] z q[i];", [1, 2, 2]),
        ('for bit b in "0110" { if (b) z q[1]; else z q[0]; }', [0, 1, 1, 0]),
        ("z q[0]; if (true) end; z q[1];", [0]),
    ],
)
def test_the_right_qubits_are_reached(text, qubits):
    assert Run(read("qubit[4] q; qubit[2] r;" + text)).qubits == qubits


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("c[0:-1] = measure q[0:-1];", "0011"),
        ("measure q[3:-1:0] -> c;", "1100"),
        ("c[{3, 0}] = measure q[1:2];", "1000"),
        ("bit[2] d = measure q[1:2];", "010000"),
        ("creg d[1]; d = measure q[0];", "10000"),
        ("measure q[1:2];", "010000"),
        ('bit[3] d = "1_10";', "1100000"),
        ("bit d = 1; c[2] = d;", "10100"),
        ('c = "0011"; c[1:3] = c[0:2];', "0111"),
        ('c = "0011"; c ^= "0110"; c <<= 1;', "1010"),
        ("bool b = measure q[0]; c[3] = b;", "11000"),
        ("output bit d; d = measure q[1];", "10000"),
    ],
)
def test_measurements_and_assignments_reach_the_right_bits(text, bits):
    assert Run(read("qubit[4] q; bit[4] c; x q[0:1];" + text)).bits == bits


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("6 / 2 + 7 / 2.0 + 7.0 / 2", 10),
        ("-7 % 3", -1),
        ("7 % -3", 1),
        ("mod(7.5, 2)", 1.5),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("2 ** -2", 0.25),
        ("1 + 2 << 3 | 1", 25),
        ("0x10 + 0b11 + 0o7 + 1_000", 1026),
        ("int(-2.7) + floor(2.7) + ceiling(0.1)", 1),
        ("float(1) / 4", 0.25),
        ("uint[3](13)", 5),
        ("int[3](13)", -3),
        ('int[2]("10") + int("10") * 10', 18),
        ("uint[2](3) + 1", 4),
        ("~uint[4](1)", 14),
        ("uint[4](9) << 1", 2),
        ('uint(rotl("10001111", 2))', 0b00111110),
        ("popcount(uint[6](37))", 3),
        ("uint[4](6)[1:2]", 3),
        ("int(3 > 2 && !(1 == 2))", 1),
        ("angle(-pi / 2)", 3 * pi / 2),
        ("angle[2](1.5)", pi / 2),
        ("angle[4](pi / 8) - angle[4](7 * pi / 8)", 5 * pi / 4),
        ("2 * angle[4](5 * pi / 4)", pi / 2),
        ("angle[4](7 * pi / 8) / 2", 3 * pi / 8),
        ("angle[4](5 * pi / 4) / angle[4](pi / 8)", 10),
        ("angle[4](9 * pi / 8) >> 2", pi / 4),
        ("1us / 250ns", 4),
        ("τ + log(ℇ)", 2 * pi + 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_constant_expressions(expression, value):
    assert Run(read(f"qubit q; rz({expression}) q;")).angles == pytest.approx([value])


@pytest.mark.parametrize(("text", "angle"), [("rz((1 / 3) * pi)", 0), ("rz(-7 / 2)", -3)])
def test_an_angle_that_loses_a_fraction_warns(text, angle):
    with pytest.warns(UserWarning, match=r"line 3: .* divides integers as integers: write \d\.0"):
        assert Run(read(f"qubit q;\n{text} q;")).angles == [angle]


def test_sized_integers_wrap_around_with_a_warning():
    with pytest.warns(UserWarning, match=r"3 \* 3 wraps around to 1"):
        assert Run(read("qubit q; for uint[2] i in {1, 3} rz(i * i) q;")).angles == [1, 1]


@pytest.mark.filterwarnings("error")
def test_an_index_may_lose_a_fraction():
    assert Run(read("const int n = 5; qubit[n] q; z q[n / 2];")).qubits == [2]


@pytest.mark.filterwarnings("ignore:.*divides integers")
@pytest.mark.parametrize(
    ("expression", "oracle", "is_kept"),
    [
        ("i / 2", lambda i: int(i / 2), False),
        ("(i / 2) * pi", lambda i: int(i / 2) * pi, False),
        ("7 / i", lambda i: int(7 / i), False),
        ("(i + 1) / n", lambda i: int((i + 1) / 3), False),
        ("i ** 2 / 4", lambda i: i**2 // 4, False),
        ("i % 2", lambda i: math.fmod(i, 2), False),
        ("floor(i / 2.0)", lambda i: i // 2, False),
        ("sin(i / 2)", lambda i: math.sin(int(i / 2)), False),
        ("i * pi / 2", lambda i: i * pi / 2, True),
        ("i / 2.0 + 1 / 2", lambda i: i / 2, True),
        ("-i / half", lambda i: -2 * i, True),
        ("pi / 2 ** i", lambda i: pi / 2**i, True),
        ("sin(i) / n", lambda i: math.sin(i) / 3, True),
    ],
)
def test_a_loop_is_kept_only_if_its_variable_may_be_a_real(expression, oracle, is_kept):
    start = "const int n = 3; const float half = 0.5; qubit q;"
    circuit = read(start + f"for int i in [5:-2:-3] rz({expression}) q;")
    assert Run(circuit).angles == pytest.approx([oracle(i) for i in (5, 3, 1, -1, -3)])
    assert ("for_loop" in circuit.count_ops()) == is_kept


@pytest.mark.filterwarnings("ignore:.*divides integers")
def test_one_loop_variable_divides_another_as_an_integer():
    circuit = read("qubit q; for int i in [3:4] for int j in [2:3] rz(i / j) q;")
    assert Run(circuit).angles == [1, 1, 2, 1]


def test_a_loop_that_qiskit_exports_divides_as_qiskit_does():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1, 4)) as index:
        circuit.rz(index / 2, 0)
    assert Run(read(qasm3.dumps(circuit), header="")).angles == [0.5, 1, 1.5]


def test_real_variables_and_inputs_are_followed_into_angles():
    circuit = read(
        "input float t; input angle unused; qubit q; float a = t / 2;"
        "for float step in {0.25, 1} { a += step; rz(a) q; }"
    )
    assert Run(circuit.assign_parameters({"t": 3, "unused": 0})).angles == [1.75, 2.75]


@pytest.mark.parametrize(
    "text",
    [
        "float a = 0; a += t; rz(a) q;",
        "def f(float a) -> bit { rz(a) q; return measure q; } bit c; c = f(t);",
    ],
)
def test_an_input_that_reaches_an_angle_indirectly_is_a_parameter(text):
    assert Run(read("input float t; qubit q;" + text).assign_parameters([3])).angles == [3]


def test_delays_and_boxes_keep_their_lengths():
    circuit = read(
        "qubit[2] q; const duration d = 1us; delay[2 * d + 5ns] q[0]; delay[8dt];"
        "box[d / 4] { x q[1]; }"
    )
    lengths = [(item.operation.duration, item.operation.unit) for item in circuit.data]
    assert lengths == [(2005, "ns"), (8, "dt"), (8, "dt"), (0.25, "us")]


def test_a_bare_barrier_spans_physical_qubits_that_come_later():
    assert [len(item.qubits) for item in read("x $0; barrier; x $2;").data] == [1, 3, 1]


@pytest.mark.parametrize("rest", ["x q[0];\n", "x q[0];\nx q;\n", "box { x q[0]; }"])
def test_an_annotation_is_left_out_with_a_warning(rest):
    with pytest.warns(UserWarning, match="line 3: the annotation @note is left out"):
        assert Run(read("qubit[1] q;\n@note this\n" + rest)).gates[0] == ("x", 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x q[3:-1:-6];", "a slice includes its end, here -6, and the register has size 4"),
        ("x q[-5];", "out of range: -5"),
        ("x q[3:-1:-6];", "out of range"),
        ("x q[{0, 4}];", "out of range: 4"),
        ("x q[3:0];", "the slice from 3 to 0 in steps of 1 is empty"),
        ("x q[0:0:3];", "must not be 0"),
        ("x q[0, 1];", "takes one index"),
        ("x q[1.0];", "a constant integer is needed, not 1.0"),
        ("x q[c[0]];", "known only at run time"),
        ("x r;", "'r' is not defined"),
        ("qubit q;", "'q' is already defined"),
        ("let a = q ++ q[0:1];", "must not hold a bit twice"),
        ("cx q[0:1], q[1:3];", r"not the sizes \[2, 3\]"),
        ("cx q[0];", "acts on 2 qubits here, not 1"),
        ("rx q[0];", "takes 1 angles, not 0"),
        ("x[10ns] q[0];", "a gate with a duration"),
        ("c = measure q;", "4 qubits cannot be measured into 2 bits"),
        ("c[0] ^= measure q[0];", "a measurement needs a plain '='"),
        ('c = "101";', r"3 bits do not fit the type bit\[2\]"),
        ("const uint[2] n = 4;", "4 does not fit in 2 bits"),
        ("const int n = 1.5;", "1.5 does not fit the type int"),
        ("const bit b = c[0];", "a constant cannot be"),
        ("pi = 3;", "'pi' is not a variable"),
        ("int n; x q[n];", "'n' has no value"),
        ("int n = 0; if (c[0]) n = 1;", r"'n' would change at run time.* uint\[n\]"),
        ("rx(c[0]) q[0];", "known before the circuit runs"),
        ("rx(1 / 0) q[0];", "divides by zero"),
        ("rx(1e999) q[0];", "a finite number"),
        ("rx(1 << 10 ** 9) q[0];", "over 4,096 bits"),
        ("rx(f(1)) q[0];", "the function 'f' is not defined"),
        ("for uint i in [-1:1] x q[0];", "the loop reaches -1"),
        ("int n = 0; while (n >= 0) n += 1;", "has not ended after 10,000 rounds"),
        ("int n = 0; while (n < 1 || c[0]) n += 1;", "cannot both test run-time values"),
        ("for int i in [0:] x q[0];", "needs a start and an end"),
        ("if (c[0]) end;", "cannot end inside"),
        ("delay[1.5dt] q;", "not a whole number of dt"),
        ("delay[5] q;", "a duration such as 10ns"),
        ("delay[durationof({ x q[0]; })] q;", "durationof"),
        ("input int n;", "no input of the type int"),
        ("array[int, 2] a;", "arrays are not supported"),
        ("complex z = 1im;", "complex numbers are not supported"),
        ('defcalgrammar "openpulse";', "pulse-level calibration is not supported"),
        ("pragma noise on", "the pragma 'noise on' is unknown"),
    ],
)
def test_a_refusal_names_its_line(text, message):
    with pytest.raises(DistributionError, match=f"line 3: .*{message}"):
        read(f"qubit[4] q; bit[2] c;\n{text}\n")


def test_physical_and_declared_qubits_do_not_mix():
    with pytest.raises(DistributionError, match=r"line 2: .*physical qubits"):
        read("qubit q;\nx $0;")


def test_a_slice_past_the_end_stops_there_with_a_warning():
    with pytest.warns(UserWarning, match="4 is past a register of size 4"):
        assert read("qubit[4] q; x q[1:4];") == read("qubit[4] q; x q[1:3];")


@pytest.mark.parametrize("condition", ["c == ~2", "~2 == c", "c > ~3 && c <= ~2"])
def test_a_complemented_constant_has_the_width_of_the_register_beside_it(condition):
    circuit = read(f"qubit q; bit[2] c; if ({condition}) x q;")
    assert [len(Run(circuit, clbits).gates) for clbits in range(4)] == [0, 1, 0, 0]
