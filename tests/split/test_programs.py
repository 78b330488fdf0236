import io

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, qpy
from qiskit.circuit import Gate, IfElseOp, Instruction, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import quantum_volume
from qiskit_aer.library import SaveProbabilities

from qiskit_dqc import QPU, DistributedBackend, DistributionError, Network, distribute
from qiskit_dqc._circuits.control_flow import walk
from tests.support.nodes import check_same_run, run_programs
from tests.verify.dynamic_circuits import random_dynamic_circuit

TRIO = Network.all_to_all(3, 1, 1)


def spread(circuit):
    """With qubit `q` on QPU `q`."""
    return distribute(circuit, TRIO, initial_layout=[0, 2, 4][: circuit.num_qubits])


def messages(program, name):
    return [int(item.params[0]) for item, _ in walk(program) if item.name == name]


def names(block):
    return [item.name for item in block.data]


def test_each_program_has_its_own_qubits_and_its_half_of_each_pair():
    network = Network([QPU(2, 1), QPU(3, 2), QPU(1, 2), QPU(0, 1)], Network.line(3, 1).links)
    result = distribute(quantum_volume(6, depth=2, seed=1), network, optimization_level=0)
    programs = result.programs()
    assert [program.num_qubits for program in programs] == [3, 5, 3, 1]
    for (a, b), pairs in result.epr_per_link.items():
        for own, peer in (a, b), (b, a):
            assert messages(programs[own], "epr_half").count(peer) == pairs
    for key, layout in ("initial", result.initial_layout), ("final", result.final_layout):
        placed = {
            logical: offset + qubit
            for program, offset in zip(programs, [0, 3, 8, 11], strict=True)
            for logical, qubit in program.metadata[f"dqc_{key}_layout"]
        }
        assert placed == dict(enumerate(layout))
    assert sum(program.global_phase for program in programs) == result.circuit.global_phase


@pytest.mark.parametrize("seed", range(2))
def test_a_program_is_in_the_basis_gates_of_its_qpu_if_that_has_any(seed):
    bases = [["rz", "sx", "cz"], ["u", "cx"], None]
    network = Network([QPU(1, 1, basis_gates=basis) for basis in bases])
    result = distribute(random_dynamic_circuit(seed), network, optimization_level=0)
    programs = result.programs()
    gates = [{item.name for item, _ in walk(p) if item.is_standard_gate()} for p in programs]
    assert gates[0] <= set(bases[0]) and gates[1] <= set(bases[1]) and "ry" in gates[2]
    check_same_run(result, *run_programs(programs, network, np.random.default_rng(seed)))


def test_a_bit_goes_once_to_each_qpu_that_reads_it_and_to_no_other():
    circuit = QuantumCircuit(3, 1)
    circuit.h([0, 2])
    circuit.measure(0, 0)
    with circuit.for_loop(range(3)), circuit.if_test((0, 1)):
        circuit.sx(1)
    with circuit.if_test((0, 0)):
        circuit.h(1)
    sender, reader, bystander = spread(circuit).programs()
    assert names(sender) == ["h", "measure", "send"] and messages(sender, "send") == [1]
    assert names(reader) == ["receive", "for_loop", "if_else"] and messages(reader, "receive") == [
        0
    ]
    assert names(bystander) == ["h"]


def test_a_bit_is_sent_as_soon_as_it_is_known():
    circuit = QuantumCircuit(2, 1)
    circuit.measure(0, 0)
    circuit.h(0)
    circuit.barrier()
    with circuit.if_test((0, 1)):
        circuit.x(1)
    sender, reader, _ = spread(circuit).programs()
    assert names(sender) == ["measure", "send", "h", "barrier"]
    assert names(reader) == ["barrier", "receive", "if_else"]


def test_a_send_does_not_pass_a_jump():
    circuit = QuantumCircuit(2, 3)
    with circuit.for_loop(range(1)):
        circuit.measure(0, 0)
        circuit.break_loop()
        circuit.store(circuit.clbits[1], expr.lift(circuit.clbits[0]))
    with circuit.if_test((1, 1)):
        circuit.x(1)
    result = spread(circuit)
    check_same_run(result, *run_programs(result.programs(), TRIO, np.random.default_rng(0)))


def test_a_qpu_that_only_idles_in_a_box_has_the_box():
    circuit = QuantumCircuit(2)
    with circuit.box(duration=100, unit="us"):
        circuit.x(0)
        circuit.noop(1)
    *busy, unused = spread(circuit).programs()
    assert [program.data[0].operation.duration for program in busy] == [
        100,
        100,
    ] and not unused.data


def test_only_a_store_is_repeated_on_the_qpus_that_read_its_bit():
    circuit = QuantumCircuit(2, 1)
    circuit.append(Instruction("coin", 0, 1, []), [], [0])
    for qubit in 0, 1:
        with circuit.if_test((0, 1)):
            circuit.x(qubit)
    first, second, _ = map(names, spread(circuit).programs())
    assert (first, second) == (["coin", "send", "if_else"], ["receive", "if_else"])


@pytest.mark.parametrize("crosses", [False, True])
def test_a_users_register_with_the_name_of_a_protocol_bit_is_a_result(crosses):
    circuit = QuantumCircuit(2)
    circuit.add_register(ClassicalRegister(1, "dqc_bit0"))
    if crosses:
        circuit.cx(0, 1)
    circuit.measure(1, 0)
    assert [p.metadata["dqc_results"] for p in spread(circuit).programs()] == [[], [[0, 0]], []]


def test_all_qpus_of_a_while_loop_leave_it_together():
    circuit = QuantumCircuit(3, 1)
    with circuit.while_loop((0, 0)):
        circuit.ry(2, 0)
        circuit.cx(0, 1)
        circuit.t(2)
        circuit.measure(1, 0)
    result = spread(circuit)
    assert all("while_loop" in names(program) for program in result.programs())
    for seed in range(4):
        qubits, values = run_programs(result.programs(), TRIO, np.random.default_rng(seed))
        assert values == [1]
        check_same_run(result, qubits, values)


def test_a_variable_is_worked_out_where_it_is_read():
    circuit = QuantumCircuit(3, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    seen = circuit.add_var("seen", expr.lift(circuit.clbits[0]))
    with circuit.if_test(seen):
        circuit.x(2)
    assert list(map(names, spread(circuit).programs())) == [
        ["x", "measure", "send"],
        [],
        ["receive", "store", "if_else"],
    ]


def test_parameters_and_inputs_carry_over_and_the_result_is_not_shared():
    a, b, flag = Parameter("a"), Parameter("b"), expr.Var.new("flag", types.Bool())
    circuit = QuantumCircuit(2, inputs=[flag], metadata={"tags": []})
    circuit.rx(a, 0)
    with circuit.if_test(flag):
        circuit.ry(2 * b, 1)
    result = spread(circuit)
    before, programs = result.circuit.copy(), result.programs()
    assert [set(program.parameters) for program in programs] == [{a}, {b}, set()]
    assert list(programs[1].iter_input_vars()) == [flag]
    for program in programs:
        program.assign_parameters({a: 1, b: 2}, strict=False, inplace=True)
        program.metadata["tags"].append(1)
    assert result.circuit == before and result.circuit.metadata == {"tags": []}


def test_the_programs_survive_qpy_and_a_register_named_like_the_order_bit():
    circuit = quantum_volume(3, depth=2, seed=1)
    circuit.add_register(ClassicalRegister(3, "dqc_order"))
    circuit.measure(range(3), range(3))
    result, stream = spread(circuit), io.BytesIO()
    qpy.dump(result.programs(), stream)
    stream.seek(0)
    check_same_run(result, *run_programs(qpy.load(stream), TRIO, np.random.default_rng(0)))


def test_what_the_user_added_to_the_output_is_split_too():
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.measure(0, 0)
    result, body = spread(circuit), QuantumCircuit(1, 1)
    body.x(0)
    body.measure(0, 0)
    result.circuit.append(IfElseOp((result.circuit.clbits[0], 1), body), [4], [0])
    check_same_run(result, *run_programs(result.programs(), TRIO, np.random.default_rng(0)))
    result.circuit.cx(0, 2)
    with pytest.raises(DistributionError, match=r"'cx' acts on the QPUs \[0, 1\]"):
        result.programs()


def test_the_backend_says_that_it_runs_no_single_program():
    result = spread(quantum_volume(2, depth=1, seed=1))
    with pytest.raises(DistributionError, match=r"the program of one QPU: run result\.circuit"):
        DistributedBackend(TRIO).run(result.programs())


def shared_stretch(circuit):
    circuit.delay(circuit.add_stretch("gap"), [0, 1])


@pytest.mark.parametrize(
    ("add", "fault"),
    [
        (lambda c: c.append(SaveProbabilities(2), [0, 1]), "'save_probabilities' is an instr"),
        (lambda c: c.append(Gate("send", 1, []), [0]), "an instruction named 'send'"),
        (shared_stretch, r"The stretch 'gap' is used on the QPUs \[0, 1\]"),
    ],
)
def test_what_no_program_can_hold_is_refused(add, fault):
    circuit = QuantumCircuit(2)
    add(circuit)
    result = spread(circuit)
    with pytest.raises(DistributionError, match=fault):
        result.programs()
