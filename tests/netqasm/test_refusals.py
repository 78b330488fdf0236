"""What cannot run is refused by name, before the node or a peer is sent anything."""

import math
import subprocess
import sys

import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Annotation, Gate, Instruction, Parameter
from qiskit.circuit.classical import expr, types

from qiskit_dqc import DistributionError, Network, distribute
from qiskit_dqc.netqasm import check_program, run_program

pytest.importorskip("netqasm")
from netqasm.sdk import EPRSocket, Qubit
from netqasm.sdk.build_types import GenericHardwareConfig, NVHardwareConfig
from netqasm.sdk.connection import DebugConnection
from netqasm.sdk.transpile import NVSubroutineTranspiler

from tests.netqasm.backend import World, open_node


@pytest.fixture(scope="module")
def middle_program():
    circuit = QuantumCircuit(3)
    circuit.h(1)
    circuit.cx(1, 0)
    circuit.cx(1, 2)
    circuit.h(1)
    circuit.measure_all()
    network = Network.line(3, data_qubits=1, comm_qubits=2)
    return distribute(circuit, network, method="static").programs()[1]


@pytest.fixture
def program(middle_program):
    """It makes pairs and sends bits before it reaches what a test adds to its end."""
    return middle_program.copy()


def assert_refused(program, message, change=lambda node: None, **options):
    world = World()
    node = open_node(world, program, **options)
    connection = node["connection"]
    change(node)
    connection.flush()
    before = connection.messages
    with pytest.raises(DistributionError, match=message):
        run_program(program, **node)
    connection.flush()
    assert connection.messages == before
    assert not any(world.streams.values())


def opaque_in_a_branch(program):
    wrapper = QuantumCircuit(1, name="wrapper")
    wrapper.append(Gate("secret", 1, []), [0])
    with program.if_test(expr.lift(False)):
        program.append(wrapper.to_gate(), [0])


def box_with(**options):
    def add(program):
        with program.box(**options):
            program.x(0)

    return add


def division_by_a_counter(program):
    with program.for_loop(range(2)) as i:
        program.rx(1 / i, 0)


class Twirl(Annotation):
    namespace = "twirl"


@pytest.mark.parametrize(
    ("add", "message"),
    [
        (lambda p: p.rx(2 * Parameter("theta"), 0), "'rx' on QPU 1.*no value for theta"),
        (lambda p: p.p(math.nan, 0), "'p' on QPU 1.*nan is not a finite"),
        (lambda p: p.rz(math.inf, 0), "'rz' on QPU 1.*inf is not a finite"),
        (lambda p: p.append(Gate("x", 1, []), [0]), "'x' on QPU 1.*definition"),
        (lambda p: p.append(Instruction("kraus", 1, 0, []), [0]), "'kraus' on QPU 1"),
        (opaque_in_a_branch, "'secret' in 'wrapper' in 'if_else' on QPU 1"),
        (lambda p: p.delay(10, 0), "'delay' on QPU 1.*no timing"),
        (box_with(duration=10), "'box' on QPU 1.*no timing"),
        (box_with(annotations=[Twirl()]), "'box' on QPU 1.*no annotations"),
        (lambda p: p.add_input("given", types.Bool()), "input variable 'given'"),
        (lambda p: p.break_loop(), "'break_loop' on QPU 1.*no loop"),
        (division_by_a_counter, "'for_loop' on QPU 1.*= 0"),
    ],
)
def test_what_netqasm_cannot_express(program, add, message):
    check_program(program)
    add(program)
    with pytest.raises(DistributionError, match=message):
        check_program(program)
    assert_refused(program, message)


@pytest.mark.parametrize("given", [QuantumCircuit(1), [QuantumCircuit(1)]])
def test_what_is_not_a_program(given):
    with pytest.raises(DistributionError, match=r"one circuit of result.programs\(\)"):
        check_program(given)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_qubits": 1}, "QPU 1 needs . qubits.*max_qubits=1"),
        ({"max_qubits": 256}, "at most 255"),
        ({"compiler": NVSubroutineTranspiler}, "has a compiler"),
        ({"hardware_config": NVHardwareConfig(5)}, "hardware_config"),
        ({"hardware_config": GenericHardwareConfig(1)}, "no hardware_config that has fewer"),
        ({"epr_sockets": []}, r"epr_sockets\[0\] is not open"),
    ],
)
def test_a_connection_that_does_not_suffice(program, options, message):
    assert_refused(program, message, **options)


@pytest.mark.parametrize(
    ("told", "hardware", "message"),
    [(2, 8, "has max_qubits=2"), (8, 2, "has a hardware_config of 2 qubits"), (3, 8, None)],
)
def test_max_qubits_and_the_hardware_must_both_suffice(told, hardware, message):
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    program = distribute(circuit, Network.line(2, data_qubits=3)).programs()[0]
    config = GenericHardwareConfig(hardware)
    with DebugConnection("Alice", max_qubits=told, hardware_config=config) as connection:
        if message is None:
            assert run_program(program, connection) == {}
            return
        with pytest.raises(DistributionError, match=f"needs 3 qubits.*{message}"):
            run_program(program, connection)
        connection.flush()
        assert len(connection.storage) == 1


def with_the_same_ids(node):
    for peer in node["epr_sockets"]:
        node["epr_sockets"][peer] = epr_socket = EPRSocket(str(peer))
        epr_socket.conn = node["connection"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda node: node["epr_sockets"].pop(2), r"epr_sockets\[2\] must be.*missing"),
        (lambda node: node.pop("sockets"), r"^sockets\[0\] must be.*missing"),
        (lambda node: node.update(sockets=node["epr_sockets"]), "must be the Socket to QPU 0"),
        (lambda node: node.update(sockets=[]), "must map the index of each peer"),
        (lambda node: node.update(connection="Alice"), "must be a NetQASMConnection"),
        (lambda node: [Qubit(node["connection"]) for _ in range(2)], "max_qubits=3"),
        (with_the_same_ids, "same epr_socket_id"),
    ],
)
def test_arguments_that_do_not_suffice(program, change, message):
    assert_refused(program, message, change)


@pytest.mark.parametrize(("reply", "message"), [("", "was closed"), ("hello", "got 'hello'")])
def test_a_peer_that_sends_no_bit(program, reply, message):
    program.data = [next(item for item in program.data if item.name == "receive")]
    node = open_node(World(), program)
    for socket in node["sockets"].values():
        socket.recv = lambda maxsize: reply
    with pytest.raises(DistributionError, match=message):
        run_program(program, **node)


def test_an_expression_that_fails_during_the_run(program):
    program.clear()
    program.add_register(zero := ClassicalRegister(2))
    program.store(zero, expr.div(zero, zero))
    with pytest.raises(DistributionError, match=r"QPU 1 stopped.*by zero"):
        run_program(program, **open_node(World(), program))


def test_a_connection_that_gives_no_outcomes(program):
    program.clear()
    program.measure(0, program.metadata["dqc_results"][0][1])
    with pytest.raises(DistributionError, match="no outcome for 'measure'"):
        run_program(program, DebugConnection("Alice"))


def test_importing_leaves_netqasm_alone_and_a_missing_extra_is_explained():
    script = """
import sys
from qiskit import QuantumCircuit
from qiskit_dqc.netqasm import check_program, run_program
program = QuantumCircuit(1, metadata={"dqc_qpu": 0, "dqc_results": []})
check_program(program)
assert "netqasm" not in sys.modules
sys.modules["netqasm"] = None
run_program(program, None)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    last_line = run.stderr.splitlines()[-1]
    assert "DistributionError" in last_line
    assert "pip install 'qiskit-dqc[netqasm]'" in last_line
