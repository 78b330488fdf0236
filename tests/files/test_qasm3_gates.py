"""Gate definitions, modifiers and phases, against matrices."""

from math import pi

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import GlobalPhaseGate
from qiskit.quantum_info import Operator
from scipy.linalg import schur

from qiskit_dqc import DistributionError
from tests.support.qasm3 import Run, read

NESTED = "gate g(t) a, b { gphase(t / 3); rx(t) a; negctrl @ pow(0.5) @ ry(t) a, b; }"


def matrix(call, width, start=""):
    qubits = ", ".join(f"q[{index}]" for index in range(width))
    return Operator(read(f"{start} qubit[{width}] q; {call} {qubits};")).data


def modified(modifier, unitary):
    if modifier == "inv":
        return unitary.conj().T
    if modifier.startswith("pow"):
        triangle, basis = schur(unitary, output="complex")
        phases = np.angle(np.diag(triangle))
        phases[phases < 1e-9 - pi] = pi
        return basis @ np.diag(np.exp(1j * float(modifier[4:-1]) * phases)) @ basis.conj().T
    active = np.diag([0, 1] if modifier == "ctrl" else [1, 0])
    return np.kron(unitary, active) + np.kron(np.eye(len(unitary)), np.eye(2) - active)


@pytest.mark.parametrize(
    ("call", "width"),
    [
        ("x", 1),
        ("s", 1),
        ("p(4.1)", 1),
        ("rz(-7.2)", 1),
        ("gphase(4.1)", 0),
        ("cu(4.1, -7.2, 0.3, 1.1)", 2),
        ("g(7.5)", 2),
    ],
)
@pytest.mark.parametrize(
    "modifiers",
    [
        "ctrl negctrl",
        "negctrl ctrl inv",
        "inv negctrl",
        "pow(-2) negctrl",
        "ctrl pow(0.3) inv",
        "inv pow(0.5) ctrl",
        "ctrl pow(0.5) pow(3)",
    ],
)
def test_modifiers_apply_from_the_gate_outwards(call, width, modifiers):
    wanted = matrix(call, width, NESTED)
    for modifier in reversed(modifiers.split()):
        wanted = modified(modifier, wanted)
    chain = " @ ".join([*modifiers.split(), call])
    assert matrix(chain, width + modifiers.count("ctrl"), NESTED) == pytest.approx(wanted)


def test_a_root_in_a_definition_is_the_principal_one_for_each_call():
    start = "gate root(t, k) a { pow(k) @ p(t) a; }"
    assert matrix("root(3 * pi / 2, 0.5)", 1, start) == pytest.approx(matrix("p(-pi / 4)", 1))
    assert matrix("root(-pi, 0.5)", 1, start) == pytest.approx(matrix("s", 1))


def test_a_fraction_of_literals_in_pow_is_a_root_as_in_the_standard_library():
    assert matrix("pow(1/2) @ x", 1) == pytest.approx(matrix("sx", 1))
    assert matrix("pow(-1/4) @ z", 1) == pytest.approx(matrix("tdg", 1))


def test_powers_of_gates_with_unbound_parameters():
    start = "input float t; gate g(a) b { rx(a) b; s b; } qubit q;"
    circuit = read(start + "pow(-2) @ g(t) q; pow(0.5) @ rz(t) q;").assign_parameters([0.4])
    wanted = read("qubit q; sdg q; rx(-0.4) q; sdg q; rx(-0.4) q; rz(0.2) q;")
    assert Operator(circuit) == Operator(wanted)
    with pytest.raises(DistributionError, match="needs bound parameters"):
        read(start + "pow(0.5) @ g(t) q;")


@pytest.mark.parametrize(
    ("call", "angles"),
    [
        ("ctrl @ U(0.7, 0.2, -1.3)", (0.7, 0.2, -1.3)),
        ("ctrl @ u3(0.7, 0.2, -1.3)", (0.7, 0.2, -1.3)),
        ("ctrl @ u2(0.2, -1.3)", (pi / 2, 0.2, -1.3)),
        ("cu(0.7, 0.2, -1.3, 0)", (0.7, 0.2, -1.3)),
        ("CX", (pi, 0, pi)),
    ],
)
def test_a_control_shows_the_phase_that_qiskit_gives_u(call, angles):
    theta, phi, lam = angles
    cos, sin = np.cos(theta / 2), np.sin(theta / 2)
    phases = np.exp(1j * np.array([[0, lam], [phi, phi + lam]]))
    wanted = modified("ctrl", np.array([[cos, -sin], [sin, cos]]) * phases)
    assert matrix(call, 2) == pytest.approx(wanted)


@pytest.mark.parametrize("name", ["h", "sxdg", "x_dg"])
def test_a_definition_wins_over_a_built_in_gate_also_when_it_is_inverted(name):
    circuit = read(f"gate {name} a {{ ry(0.3) a; }} qubit[2] q; {name} q[0]; inv @ {name} q[1];")
    unrolled = transpile(circuit, basis_gates=["ry", "x", "h", "sxdg"], optimization_level=0)
    assert sorted(Run(unrolled).gates) == [("ry", 0, 0.3), ("ry", 1, -0.3)]


def test_gates_and_variables_have_names_of_their_own():
    circuit = read("gate g(t) x { t x; rz(t) x; } qubit[1] h; const int g = 2; g(g) h;")
    assert Run(circuit.decompose()).gates == [("t", 0), ("rz", 0, 2)]


def test_a_gate_may_hold_a_loop():
    start = "gate g(t) a { for int i in [1:3] { rz(t * i) a; } }"
    assert matrix("ctrl @ g(0.5)", 2, start) == pytest.approx(matrix("crz(3)", 2))


def test_single_qubits_are_repeated_along_registers():
    gates = Run(read("qubit[2] a; qubit b; qubit[2] c; ccx a, b, c[1:-1:0];")).gates
    assert gates == [("ccx", 0, 2, 4), ("ccx", 1, 2, 3)]


def test_the_functions_that_qiskit_exports_are_read():
    angle, circuit = Parameter("a"), QuantumCircuit(1)
    for each in (angle.arcsin(), angle.arccos(), angle.arctan(), abs(angle), angle.sign()):
        circuit.rz(each / 3 + angle.conjugate() ** -1, 0)
    ours, theirs = read(qasm3.dumps(circuit), header=""), circuit
    wanted = Run(theirs.assign_parameters([-0.4])).angles
    assert Run(ours.assign_parameters([-0.4])).angles == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("gate g a { } gate g a { }", "'g' is already defined"),
        ("gate sxdg a { sxdg a; }", "the gate 'sxdg' calls itself"),
        ("sxdg q[0]; gate sxdg a { }", "called before this definition"),
        ("gate g a { cx a, q[0]; }", "'q' is not visible inside 'g'"),
        ("input float t; gate g a { rx(t) a; }", "'t' is not visible inside 'g'"),
        ("ctrl(0) @ x q[0];", "at least 1 control"),
        ("gate g a { for int i in [1:10 ** 8] { x a; } }", "the loop unrolls to 100,000,000"),
    ],
)
def test_a_refusal_names_its_line(text, message):
    with pytest.raises(DistributionError, match=f"line 3: .*{message}"):
        read(f"qubit[2] q;\n{text}")


@pytest.mark.parametrize("angle", [0.3, Parameter("t")])
def test_qiskits_export_of_a_global_phase_gate_keeps_its_phase(angle):
    inner = QuantumCircuit(1, name="inner")
    inner.append(GlobalPhaseGate(0.5), [])
    inner.x(0)
    circuit = QuantumCircuit(2)
    circuit.append(GlobalPhaseGate(angle), [])
    circuit.append(inner.to_gate(), [1])
    circuit.append(GlobalPhaseGate(-1.1), [])
    circuit.append(QuantumCircuit(0, name="nothing").to_gate(), [])
    pair = circuit, read(qasm3.dumps(circuit), header="")
    wanted, found = (each.assign_parameters([0.3] * each.num_parameters) for each in pair)
    assert Operator(found) == Operator(wanted)


def test_a_global_phase_gate_keeps_the_numbers_of_the_lines():
    text = "OPENQASM 3;\ngate global_phase(p0) {\n}\nqubit q;\nglobal_phase(1) ;\nunknown q;"
    with pytest.raises(DistributionError, match="line 6: gate 'unknown'"):
        read(text, header="")
