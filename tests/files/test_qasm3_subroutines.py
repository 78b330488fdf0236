"""Subroutines, against the programs that spell them out."""

import pytest

from qiskit_dqc import DistributionError
from tests.support.qasm3 import Run, read, written

START = "qubit[4] q; bit[2] c;"
PEEK = "def peek(qubit a) -> bit { x a; return measure a; }"


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        (
            "def link(qubit a, qubit b) { h a; cx a, b; } link(q[3], q[0]);",
            "h q[3]; cx q[3], q[0];",
        ),
        (
            "def ramp(qubit[2] q, float t, int n) { for int i in [0:n] rz(t * i) q[i]; }"
            "ramp(q[3:-2:0], 0.5, 1);",
            "rz(0) q[3]; rz(0.5) q[1];",
        ),
        ("def half(float t) -> float { return t / 2; } rz(half(half(1))) q[0];", "rz(0.25) q[0];"),
        ("def h(qubit a) { x a; } def sin(int n) -> int { return n; } h(q[sin(2)]);", "x q[2];"),
        (
            "const int n = 1; def f() { x q[n]; } { const int n = 2; f(); z q[n]; }",
            "x q[1]; z q[2];",
        ),
        (
            "def f(int n) { for int i in [0:3] { if (i == n) return; x q[i]; } } f(1); f(2);",
            "x q[0]; x q[0:1];",
        ),
        ("def f(int n) { n += 1; x q[n]; } int n = 1; f(n); f(n);", "x q[2]; x q[2];"),
        (
            "def f(qreg a[2], creg b[2]) { if (b == 1) x a; } f(q[1:2], c);",
            "if (c == 1) x q[1:2];",
        ),
        (PEEK + "c[1] = peek(q[2]);", "x q[2]; c[1] = measure q[2];"),
        (
            PEEK + "def both(qubit[2] a) -> bit[2] { bit[2] b; b[0] = peek(a[0]);"
            "measure a[1] -> b[1]; return b; } c = both(q[0:1]); c = both(q[2:3]);",
            "x q[0]; c = measure q[0:1]; x q[2]; c = measure q[2:3];",
        ),
        (
            "def fix(bit b, qubit a) { if (b) x a; } fix(c[1], q[0]); fix(1, q[1]); fix(0, q[2]);",
            "if (c[1]) x q[0]; x q[1];",
        ),
    ],
)
def test_a_call_is_its_body(text, plain):
    assert read(START + text) == read(START + plain)


@pytest.mark.parametrize(
    ("text", "qubits", "bits"),
    [
        (PEEK + "if (peek(q[0])) z q[1]; if (peek(q[0])) z q[2];", [0, 1, 0], "0101"),
        (PEEK + "if (false && peek(q[0])) z q[1];", [], "01"),
        (
            "def parity(bit[2] b) -> bit { bit p; for int i in [0:1] p ^= b[i]; return p; }"
            "bit r = parity(c); r = parity(c); c[0] = parity(c) ^ r;",
            [],
            "1100",
        ),
        (
            "def swapped(bit[2] b) -> bit[2] { bit[2] r; r[0] = b[1]; r[1] = b[0]; return r; }"
            "c = swapped(c);",
            [],
            "1010",
        ),
        ("def f(bit[2] b) { b[1] = 1; if (b == 3) z q[0]; } f(c);", [0], "1101"),
        (
            "def f() { bit b; if (!b) z q[0]; b = 1; } for int i in [0:1] f();",
            [0, 0],
            "101",
        ),
        ("def f(uint[2] n) -> bool { n += 1; return n == 2; } if (f(c)) z q[3];", [3], "01"),
    ],
)
def test_arguments_are_copies_and_local_bits_start_at_zero(text, qubits, bits):
    circuit = read(START + text)
    for each in (circuit, read(written(circuit), header="")):
        run = Run(each, 0b01)
        assert (run.qubits, run.bits) == (qubits, bits)


def test_a_local_register_leaves_its_name_to_a_later_global_one():
    circuit = read("qubit[2] q; def f() { bit[2] c = measure q; } f(); f(); bit[1] c;")
    assert [(each.name, each.size) for each in circuit.cregs] == [("c_1", 2), ("c_2", 2), ("c", 1)]


def chain(levels, calls):
    later = (f"def f{n + 1}() {{ {f'f{n}(); ' * calls}}}" for n in range(levels))
    return "def f0() { x q[0]; }" + "".join(later) + f"f{levels}();"


def test_subroutines_may_nest_as_deep_as_the_limit_says():
    assert read(START + chain(99, calls=1)).count_ops() == {"x": 1}


REFUSALS = {
    "recursion": ("def f() { f(); }", "'f' calls 'f', which is not defined before it"),
    "mutual": ("def f() { g(); } def g() { f(); }", "'f' calls 'g'"),
    "depth": (chain(101, calls=1), "nest past the limit of 100"),
    "doubling": (chain(40, calls=2), "subroutine f22 unrolls to .* over the limit"),
    "repeats": (chain(12, calls=2)[:-6] + "for int i in [0:9999] { f12(); x q[i]; }", "limit"),
    "count": ("def f(qubit a) { } f();", "takes 1 arguments, not 0"),
    "size": ("def f(qubit[2] a) { } f(q);", "'a' takes 2 qubits, not 4"),
    "twice": ("def f(qubit a, qubit b) { } f(q[0], q[0]);", "the same qubit twice"),
    "as a gate": ("def f(qubit a) { } f q[0];", "'f' is a subroutine"),
    "in a gate": ("def f(qubit a) { } gate g a { f(a); }", "a gate cannot call"),
    "global bits": ("def f() { c[0] = measure q[0]; } f();", "'c' is not visible inside 'f'"),
    "global variable": ("int n = 0; n = 1; def f() { n = 2; } f();", "change the global 'n'"),
    "early return": ("def f(bit b) { if (b) return; x q; } f(c[0]);", "return at the end"),
    "no return": ("def f() -> bit { } c[0] = f();", "ends without returning"),
    "no result": ("def f() { } c[0] = f();", "returns nothing"),
    "no result to keep": ("def f() { } bool b = f();", "returns nothing"),
    "while": (PEEK + "while (peek(q[0])) { }", "a while loop cannot test a subroutine"),
    "maybe": (PEEK + "if (c[0] && peek(q[0])) { }", "may not run"),
}


@pytest.mark.parametrize("case", REFUSALS)
def test_a_refusal_names_its_line(case):
    text, message = REFUSALS[case]
    with pytest.raises(DistributionError, match=f"line 3: .*{message}"):
        read(f"{START}\n{text}")
