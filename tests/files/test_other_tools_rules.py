"""What the names and statements of other tools mean, and when they mean nothing."""

import operator
from itertools import combinations, product

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit.quantum_info import Operator

from qiskit_dqc import DistributedBackend, DistributionError, Network, distribute, verify
from qiskit_dqc._files import read_input

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
HQS = 'OPENQASM 2.0;\ninclude "hqslib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
BRAKET = "OPENQASM 3.0;\n\n"
COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "circuit.qasm").write_text(text)
        return read_input(tmp_path / "circuit.qasm").circuit

    return read


def outcome_of(circuit):
    """The certain value of each register."""
    network = Network.all_to_all(1, circuit.num_qubits)
    job = DistributedBackend(network).run(distribute(circuit, network).circuit, shots=4)
    (bits,) = job.result().get_counts()
    names = [register.name for register in circuit.cregs]
    return dict(zip(names, (int(part, 2) for part in bits.split()[::-1]), strict=True))


@pytest.mark.parametrize(
    ("call", "gate"),
    [
        ("r(0.3, 0.8)", library.RGate(0.3, 0.8)),
        ("ryy(0.3)", library.RYYGate(0.3)),
        ("rzx(0.3)", library.RZXGate(0.3)),
        ("xx_plus_yy(0.3, 0.8)", library.XXPlusYYGate(0.3, 0.8)),
        ("ecr", library.ECRGate()),
        ("dcx", library.DCXGate()),
        ("iswap", library.iSwapGate()),
        ("csdg", library.CSdgGate()),
        ("ccz", library.CCZGate()),
        ("c3sx", library.C3SXGate()),
        ("rcccx", library.RC3XGate()),
        ("mcx", library.C3XGate()),
        ("mcx_gray", library.C4XGate()),
        ("mcphase(0.3)", library.MCPhaseGate(0.3, 2)),
        ("mcu1(0.3)", library.MCPhaseGate(0.3, 3)),
        ("ccx_o2", library.CCXGate(ctrl_state=2)),
        ("crz_o0(0.3)", library.CRZGate(0.3, ctrl_state=0)),
    ],
)
def test_gates_that_older_qiskit_left_undefined(call, gate, read):
    on = [3, 0, 4, 2, 1][: gate.num_qubits]
    expected = QuantumCircuit(5)
    expected.append(gate, on)
    circuit = read(f"{TWO}qreg q[5]; {call} {','.join(f'q[{index}]' for index in on)};")
    assert Operator(circuit) == Operator(expected)


def test_one_name_takes_several_widths_also_in_definitions_and_conditions(read):
    circuit = read(
        TWO + "gate g(t) a, b, c { ms(t) a, b, c; mcx c, a; }\nqreg q[3]; creg c[1];"
        "g(0.3) q[0], q[1], q[2]; mcx q[0], q[1], q[2]; if (c == 1) ecr q[0], q[1];"
    )
    assert circuit.data.pop().operation.blocks[0].count_ops() == {"ecr": 1}
    expected = QuantumCircuit(3)
    for pair in combinations(range(3), 2):
        expected.rxx(0.3, *pair)
    expected.cx(2, 0)
    expected.ccx(0, 1, 2)
    assert Operator(circuit) == Operator(expected)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        *product([TWO], ["ecr", "mcx", "ms", "gphase"]),
        *product([HQS], ["ZZ", "c3sqrtx"]),
        *product([BRAKET], ["cnot", "ms", "iswap"]),
        (THREE, "ms"),
    ],
)
def test_a_gate_that_the_file_defines_wins(header, name, read):
    circuit = read(
        f"{header}gate {name} a, b {{ U(0.3, 0, 0) b; cx b, a; }}\n"
        f"qreg q[2]; {name} q[0], q[1]; dcx q[0], q[1];"
    )
    expected = QuantumCircuit(2)
    expected.ry(0.3, 1)
    expected.cx(1, 0)
    expected.dcx(0, 1)
    assert Operator(circuit).equiv(expected)
    network = Network.all_to_all(2, 1)
    assert verify(expected, distribute(circuit, network).circuit, network)


@pytest.mark.parametrize(
    ("header", "include", "name"),
    [(HQS, "hqslib1.inc", "ZZ"), (TWO, "qelib1.inc", "ecr"), (THREE, "stdgates.inc", "ecr")],
)
def test_an_include_beside_the_file_wins_over_other_tools(header, include, name, read, tmp_path):
    (tmp_path / include).write_text(f"gate {name} a, b {{ U(0.3, 0, 0) b; }}")
    expected = QuantumCircuit(2)
    expected.ry(0.3, 1)
    assert Operator(read(f"{header}qreg q[2]; {name} q[0], q[1];")).equiv(expected)


def test_a_faulty_copy_of_quantinuums_library_can_be_removed(read, tmp_path):
    (tmp_path / "hqslib1.inc").write_text("gate a q { later q; }")
    with pytest.raises(DistributionError, match=r"hqslib1.inc, line 1: .*remove it to use"):
        read(HQS + "qreg q[1];")


@pytest.mark.parametrize("header", [TWO, HQS, THREE, BRAKET])
def test_registers_and_arguments_may_bear_the_names_of_undeclared_gates(header, read):
    circuit = read(
        header + "gate g(ms) i, ecr { rx(ms) i; ryy(ms) i, ecr; }\n"
        "qreg r[2]; creg v[2]; g(0.3) r[0], r[1]; measure r -> v;"
    )
    assert [register.name for register in circuit.qregs + circuit.cregs] == ["r", "v"]
    expected = QuantumCircuit(2)
    expected.rx(0.3, 0)
    expected.ryy(0.3, 0, 1)
    assert Operator(circuit.remove_final_measurements(inplace=False)).equiv(expected)


def test_a_register_and_an_undeclared_gate_can_share_a_name(read):
    circuit = read(TWO + "qreg r[1]; r(0.3, 0.8) r;")
    assert (circuit.qregs[0].name, circuit.data[0].operation) == ("r", library.RGate(0.3, 0.8))


def test_names_that_differ_only_in_case_stay_apart(read):
    circuit = read(
        HQS + "gate rz(t) a { rx(t) a; } qreg ZZ[2]; Rz(1) ZZ[0]; rz(2) ZZ[1]; ZZ ZZ[0], ZZ[1];"
    )
    expected = QuantumCircuit(2)
    expected.rz(1, 0)
    expected.rx(2, 1)
    expected.rzz(np.pi / 2, 0, 1)
    assert Operator(circuit) == Operator(expected)


def test_c3sqrtx_is_the_root_that_the_included_library_takes(read):
    call = "qreg q[4]; c3sqrtx q[0], q[1], q[2], q[3];"
    assert Operator(read(TWO + call)) == Operator(library.C3SXGate())
    assert Operator(read(HQS + call)) == Operator(library.C3SXGate()).adjoint()


@pytest.mark.parametrize("symbol", COMPARISONS)
def test_every_comparison_of_a_bit_or_a_register(symbol, read):
    # The register is renamed, and the largest number does not fit in it.
    cases = list(product([("A", 2), ("A[0]", 0), ("A [1]", 1)], [0, 1, 2, 3, 4]))
    text = f"{TWO}qreg q[1]; creg A[2]; creg out[{len(cases)}]; x q; measure q[0] -> A[1];"
    expected = 0
    for index, ((subject, value), number) in enumerate(cases):
        text += f"reset q; if({subject}{symbol}{number}) x q; measure q[0] -> out[{index}];\n"
        expected |= COMPARISONS[symbol](value, number) << index
    assert outcome_of(read(text))["out"] == expected


def test_a_condition_on_a_bit_guards_measurements_resets_and_whole_registers(read):
    circuit = read(
        TWO + "qreg q[2]; creg c[2]; creg d[2]; if (c[0] == 0) x q; if (c[1] == 1) reset q[0];"
        "if (c[1] == 0) measure q -> d; qreg late[1]; if (d[1] == 1) reset q[1]; measure q -> c;"
    )
    assert [register.name for register in circuit.qregs] == ["q", "late"]
    assert outcome_of(circuit) == {"c": 1, "d": 3}


@pytest.mark.parametrize(
    ("statement", "value"),
    [
        ("c = a;", 3),
        ("c = (a ^ b);", 6),
        ("c = a & (~ b);", 2),
        ("c = (a & b) | 4 | 2;", 7),
        ("c[2] = a[0] & (~ b[1]);", 4),
        ("if(a==3) c[1] = 1; if(a[2]==1) c[0] = 1;", 2),
    ],
)
def test_assignments(statement, value, read):
    start = "qreg q[1]; creg a[3]; creg b[3]; creg c[3]; creg m[1]; a = 3; b = 5;"
    assert outcome_of(read(f"{HQS}{start}{statement} measure q -> m;"))["c"] == value


def test_gphase_is_a_global_phase_and_touches_no_qubit(read):
    circuit = read(TWO + "qreg q[2]; gphase(pi / 4) q[0], q[1]; gphase(0.5) ;")
    assert not circuit.data
    np.testing.assert_allclose(Operator(circuit).data, np.exp(-1j * (np.pi / 4 + 0.5)) * np.eye(4))


REGISTERS = "qreg q[3]; creg c[2]; creg d[3];\n"
MATRIX = BRAKET + "qubit[2] q;\n#pragma braket unitary"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        # These names mean other gates in other tools.
        (THREE + "qubit[2] q;\ngpi(0.25) q[0];", "'gpi' is not defined"),
        (THREE + "qubit[2] q;\nms(0, 0, 0.25) q[0], q[1];", "'ms' is not defined"),
        (TWO + REGISTERS + "ms(0, 0, 0.25) q[0], q[1];", "'ms' takes 1 parameter"),
        (TWO + REGISTERS + "iswap(0.5) q[0], q[1];", "'iswap' takes 0 parameters"),
        (TWO + REGISTERS + "v q[0];", "'v' is not defined"),
        (TWO + REGISTERS + "ZZ q[0], q[1];", "capital"),
        (TWO + REGISTERS + "mcx_vchain q[0], q[1], q[2];", "'mcx_vchain' is not defined"),
        (TWO + REGISTERS + "cx_o2 q[0], q[1];", "'cx_o2' is not defined"),
        (TWO + REGISTERS + "ecr q[0];", "'ecr' takes 2 quantum arguments"),
        (TWO + REGISTERS + "rx q[0];", "'rx' takes 1 parameter"),
        (TWO + REGISTERS + "rzx q[0], q[1];", "'rzx' takes 1 parameter"),
        (TWO + REGISTERS + "gphase q[0];", "'gphase' takes 1 parameter"),
        (TWO + REGISTERS + "rz((2*a)*pi) q[0];", "'a' .*no free parameters"),
        (TWO + "gate rzx a { }\ngate rzx a { }", "'rzx' is already defined"),
        (TWO + "qreg q[1]; creg c[1]; if (c[0]\n== 1) x q; y q[1];", "out-of-range"),
        (TWO + REGISTERS + "if (c[2] == 1) x q[0];", r"c\[2\] is past the 2 bits"),
        (TWO + REGISTERS + "if (q[0] == 1) x q[0];", "'q' is not a classical register"),
        (TWO + REGISTERS + "if (c[0] && c[1]) x q[0];", "compare a register"),
        (HQS + REGISTERS + "c = 4;", "4 does not fit in 2 bits"),
        (HQS + REGISTERS + "c = d;", "differ in width"),
        (HQS + REGISTERS + "c = (c + 1);", r"cannot be read at '\+'"),
        (HQS + REGISTERS + "c = c & c | c;", r"cannot be read at '\|'"),
        (HQS + REGISTERS + "c = RNGnum();", "cannot be read at 'RNGnum'"),
        (HQS + REGISTERS + "c = (c;", "cannot be read at ';'"),
        (MATRIX + "([[1, 1], [0, 1]]) q[0]", "not a unitary"),
        (MATRIX + "([[0, 1], [1, 0]]) q[0], q[1]", "2 by 2 matrix is not a unitary"),
        (MATRIX + "([[0, 1], [1]]) q[0]", "cannot be read"),
        (MATRIX + "([[0, 1], [1, 0]])", "cannot be read"),
        (BRAKET + "qubit[2] q;\n#pragma braket other q[0]", "'braket other' is not supported"),
    ],
)
def test_what_has_no_one_meaning_is_refused_with_its_line(text, message, read):
    with pytest.raises(DistributionError, match=f"line 4: .*{message}"):
        read(text)
