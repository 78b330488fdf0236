import io
from pathlib import Path

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy
from qiskit.circuit import Clbit, Duration, Gate, IfElseOp, Parameter, ParameterVector
from qiskit.circuit.classical import expr
from qiskit.circuit.library import CXGate, MCXGate, UnitaryGate
from qiskit.quantum_info import Operator, random_unitary

from qiskit_dqc import DistributionError, EPRGate, Network
from qiskit_dqc._files import Format, encode_distributed, write
from qiskit_dqc._files.names import STANDARD_UNITARIES
from qiskit_dqc._files.read import parse
from qiskit_dqc._files.record import OutputRecord

QISKIT_FORMATS = [Format.QASM2, Format.QASM3, Format.QPY]
NETWORK = Network.all_to_all(2, 2, 1)
RECORD = OutputRecord(NETWORK, [4, 0, 1], [0, 3, 4])


def blank(*clbits):
    return QuantumCircuit(QuantumRegister(6, "q"), *(clbits or [ClassicalRegister(2, "c")]))


def encoded(circuit, *formats):
    RECORD.restore(circuit)
    return encode_distributed(circuit, NETWORK, formats)


def decoded(content):
    return parse(content, "saved", Path(), distributed=True)


def round_trip(circuit, kind):
    return decoded(encoded(circuit, kind)[0]).circuit


@pytest.mark.parametrize("kind", QISKIT_FORMATS)
def test_a_file_carries_the_network_and_the_layouts(kind):
    circuit = blank()
    circuit.metadata = {"run": 7}
    circuit.append(EPRGate(), [2, 5])
    file = decoded(encoded(circuit, kind)[0])
    assert (file.network, file.format) == (NETWORK, kind)
    assert file.circuit.layout.initial_index_layout(filter_ancillas=True) == [4, 0, 1]
    assert file.circuit.layout.final_index_layout() == [0, 3, 4]
    assert file.circuit.count_ops() == {"epr": 1}
    assert circuit.metadata == {"run": 7}
    assert file.circuit.metadata == ({"run": 7} if kind is Format.QPY else {})


@pytest.mark.parametrize(
    ("kind", "load"),
    [
        (Format.QASM2, lambda content: qasm2.loads(content.decode(), strict=True)),
        (Format.QASM2, lambda content: QuantumCircuit.from_qasm_str(content.decode())),
        (Format.QASM3, lambda content: qasm3.loads(content.decode())),
        (Format.QPY, lambda content: qpy.load(io.BytesIO(content))[0]),
    ],
)
def test_qiskit_itself_reads_every_kind_of_gate(kind, load):
    circuit = blank()
    for gate in STANDARD_UNITARIES.values():
        angles = [0.3, -1.1, 2.5, 0.7][: len(gate.params)]
        circuit.append(gate.base_class(*angles), range(gate.num_qubits))
    namesake = Gate("h", 1, [])
    namesake.definition = QuantumCircuit(1)
    namesake.definition.ry(0.4, 0)
    for gate in (namesake, MCXGate(3), CXGate(ctrl_state=0), UnitaryGate(random_unitary(4, 1))):
        circuit.append(gate, range(gate.num_qubits))
    circuit.append(EPRGate(), [2, 5])
    assert Operator(load(encoded(circuit, kind)[0])).equiv(Operator(circuit))


@pytest.mark.parametrize("kind", QISKIT_FORMATS)
def test_the_smallest_angles_are_kept_exactly(kind):
    circuit = blank()
    circuit.rz(1e-20, 0)
    circuit.rz(3.1415926535897, 0)
    assert [item.params for item in round_trip(circuit, kind).data] == [[1e-20], [3.1415926535897]]


@pytest.mark.parametrize("kind", [Format.QASM2, Format.QASM3])
def test_a_condition_keeps_its_qubit_and_its_bit_among_odd_registers(kind):
    names = ["epr", "Q", "É t", "if"]
    circuit = blank(ClassicalRegister(2, "h"), [Clbit()], *(ClassicalRegister(1, n) for n in names))
    body = QuantumCircuit(circuit.qubits[:1], [circuit.clbits[2]])
    body.x(0)
    circuit.measure(0, 2)
    circuit.append(IfElseOp((circuit.clbits[2], 1), body), [4], [2])
    read = round_trip(circuit, kind)
    assert [register.name for register in read.cregs] == ["h_1", "c2", "epr_1", "q", "e_t", "if_1"]
    assert read.data[0].clbits == read.data[1].clbits == (read.clbits[2],)
    assert read.data[1].qubits == (read.qubits[4],)


def test_parameters_keep_their_names_and_for_qiskit_their_order():
    circuit = blank()
    for index, angle in enumerate(ParameterVector("θ", 12)):
        circuit.rzz(angle * index / 3 + 1, 0, 1)
        circuit.rx(angle, 0)
    content = encoded(circuit, Format.QASM3)[0]
    assert {p.name for p in decoded(content).circuit.parameters} == {f"θ[{i}]" for i in range(12)}
    ours, theirs = (
        c.assign_parameters(range(12)) for c in (circuit, qasm3.loads(content.decode()))
    )
    assert Operator(ours).equiv(Operator(theirs))


def test_a_loop_variable_may_be_an_angle():
    circuit = blank()
    with circuit.for_loop([1, 4]) as index:
        circuit.rx(index * 0.5, 0)
    if circuit.parameters:
        pytest.skip("this Qiskit takes the loop's variable for a parameter of the circuit")
    values, variable, body = round_trip(circuit, Format.QASM3).data[0].operation.params
    assert (list(values), body.assign_parameters({variable: 4}).data[0].params) == ([1, 4], [2])


def with_parameter(circuit):
    circuit.rx(Parameter("a").sin() ** 2, 0)


def with_else(circuit):
    with circuit.if_test(expr.equal(circuit.cregs[0], 2)) as otherwise:
        circuit.x(0)
    with otherwise, circuit.if_test((0, 0)):
        circuit.y(0)


def with_one_bit(circuit):
    with circuit.if_test(expr.logic_not(circuit.clbits[1])):
        circuit.x(0)


def with_rewritten_condition(circuit):
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.measure(0, 0)
        circuit.x(0)


def with_loops(circuit):
    with circuit.for_loop(range(5, 0, -2)), circuit.while_loop((circuit.clbits[0], 1)):
        circuit.measure(0, 0)
        with circuit.if_test((1, 1)):
            circuit.break_loop()


def with_timing(circuit):
    with circuit.box():
        circuit.delay(3, 0, "us")


def with_xor(circuit):
    with circuit.if_test(expr.bit_xor(*circuit.clbits)):
        circuit.x(0)


def with_switch(circuit):
    with circuit.switch(circuit.cregs[0]) as case, case(1):
        circuit.x(0)


def with_store(circuit):
    circuit.store(circuit.clbits[0], True)


def with_overlap(circuit):
    circuit.add_register(ClassicalRegister(name="low", bits=circuit.clbits[:1]))


@pytest.mark.parametrize(
    ("build", "cause", "least"),
    [
        (with_parameter, "unbound parameters", Format.QASM3),
        (with_else, "an else branch", Format.QASM3),
        (with_one_bit, "one bit of a register", Format.QASM3),
        (with_rewritten_condition, "writes its own condition", Format.QASM3),
        (with_loops, "a for_loop block", Format.QASM3),
        (with_timing, "a box block", Format.QASM3),
        (with_xor, "a condition other than", Format.QASM3),
        (with_switch, "a switch_case block", Format.QASM3),
        (with_store, "a store instruction", Format.QASM3),
        (with_overlap, "registers that overlap", Format.QASM3),
    ],
)
def test_a_refusal_names_a_format_that_holds_the_circuit(build, cause, least):
    circuit = blank()
    build(circuit)
    with pytest.raises(DistributionError, match=f"{cause}.* use --format {least.value}"):
        encoded(circuit, Format.QASM2)
    content, kind = encoded(circuit, *Format)
    assert kind is least
    assert decoded(content).circuit.count_ops() == circuit.count_ops()


def test_opaque_gates_and_delays_fit_openqasm_2():
    circuit = blank()
    circuit.append(Gate("pulse", 2, [0.5]), [0, 1])
    circuit.delay(40, 1)
    read = round_trip(circuit, Format.QASM2)
    assert [(item.name, item.params) for item in read.data] == [("pulse", [0.5]), ("delay", [40])]
    with pytest.raises(DistributionError, match=r"'pulse'.* use --format qpy"):
        encoded(circuit, Format.QASM3)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"x q[1]", b"x q[0]"),
        (b"c == 1", b"c == 2"),
        (b"if (c == 1) ", b""),
        (b"0.5", b"0.5000001"),
        (b"-> c[1]", b"-> c[0]"),
        (b"reset q[2];", b""),
        (b"h a;", b"x a;"),
        (b"[0, 3, 4]", b"[0, 4, 3]"),
    ],
)
def test_reading_back_catches_a_faulty_writer(old, new, monkeypatch):
    circuit = blank()
    circuit.append(EPRGate(), [2, 5])
    circuit.rx(0.5, 0)
    circuit.measure(0, 1)
    with circuit.if_test((circuit.cregs[0], 1)):
        circuit.x(1)
    circuit.reset(2)
    content = encoded(circuit, Format.QASM2)[0]
    assert old in content
    monkeypatch.setattr(write, "_content", lambda *_: content.replace(old, new))
    with pytest.raises(DistributionError, match="reading it back alters"):
        encoded(circuit, Format.QASM2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'{"version": 1, "initial', b'{"version": 6, "initial', "up to version 5: upgrade"),
        (b'1, "initial', b'5, "zero_start": "no", "initial', "must be true or false"),
        (b"[0, 3, 4]", b"[0, 3, 3]", "lists a qubit twice"),
        (b"[0, 3, 4]", b"[0, 3, 6]", "from 0 to 5, not 6"),
        (b"[0, 3, 4]", b"[0, 3]", "hold 3 and 2 qubits"),
        (b"qreg q[6]", b"qreg q[5]", "has 5 qubits, but its network has 6"),
    ],
)
def test_a_damaged_record_is_refused(old, new, message):
    with pytest.raises(DistributionError, match=f"saved network and layouts: .*{message}"):
        decoded(encoded(blank(), Format.QASM2)[0].replace(old, new))


def test_a_loop_that_never_runs_is_written_in_openqasm_3():
    circuit = blank()
    with circuit.for_loop(range(0)):
        circuit.x(0)
    assert not round_trip(circuit, Format.QASM3).data[0].operation.params[0]


@pytest.mark.parametrize("duration", [5, 2.5])
def test_qpy_is_refused_for_a_delay_whose_unit_it_would_lose(duration):
    circuit = blank()
    circuit.delay(duration, 0, "us")
    with pytest.raises(DistributionError, match=r"QPY cannot hold a delay in us.* --format qasm3"):
        encoded(circuit, Format.QPY)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("kind", [Format.QASM3, Format.QPY])
def test_delays_in_dt_and_constant_expressions_are_written(kind):
    circuit = blank()
    circuit.delay(40, 0)
    circuit.delay(expr.lift(Duration.us(2.5)), 1)
    in_dt, constant = (item.operation for item in round_trip(circuit, kind).data)
    assert (in_dt.duration, in_dt.unit) == (40, "dt")
    assert (constant.duration, constant.unit) in [(2.5, "us"), (circuit.data[1].params[0], "expr")]


@pytest.mark.parametrize(
    ("program", "name_as_read"),
    [(b"OPENQASM 2.0; qreg q[6]; creg h[1];", "h_1"), (b"OPENQASM 3; qubit[6] q; bit[1] h;", "h")],
)
def test_when_a_register_named_like_a_gate_is_renamed(program, name_as_read):
    circuit = parse(program, "file", Path(), distributed=False).circuit
    assert circuit.cregs[0].name == name_as_read
    names = [round_trip(circuit, kind).cregs[0].name for kind in QISKIT_FORMATS]
    assert names == ["h_1", "h_1", name_as_read]
