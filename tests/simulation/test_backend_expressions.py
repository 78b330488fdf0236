"""Classical expressions and control flow on the backend, against a plain evaluator."""

import random
from itertools import product

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Duration, ForLoopOp, IfElseOp, Parameter
from qiskit.circuit.classical import expr, types
from qiskit_aer.noise import NoiseModel, pauli_error

from qiskit_dqc import QPU, DistributedBackend, DistributionError, Network, distribute, transpile
from tests.simulation import random_programs as programs
from tests.simulation.plain_evaluator import Endless, Undefined, outcome_of
from tests.support.versions import needs_variable_counters

ONE_QPU = DistributedBackend(Network([QPU(4, 0)]))


def outcome_on(backend, circuit, **options):
    result = backend.run(circuit, shots=2, seed_simulator=1, **options).result()
    # Aer gives no counts for a circuit that writes no clbit.
    (outcome,) = result.data().get("counts", ["0x0"])
    return int(outcome, 16)


def measured(*values_and_widths):
    """A circuit with a register for each value, which it fills by measurements."""
    registers = [ClassicalRegister(width) for _, width in values_and_widths]
    circuit = QuantumCircuit(QuantumRegister(2), *registers)
    circuit.x(0)
    for register, (value, _) in zip(registers, values_and_widths, strict=True):
        for position, bit in enumerate(register):
            if value >> position & 1:
                circuit.measure(0, bit)
    return circuit


def keep(circuit, value):
    register = ClassicalRegister(getattr(value.type, "width", 1))
    circuit.add_register(register)
    circuit.store(register if value.type.kind is types.Uint else register[0], value)


def ending_programs(seeds):
    """Random programs with their outcomes, which are `None` where they are undefined."""
    for seed in seeds:
        circuit = programs.random_program(random.Random(seed))
        try:
            yield seed, circuit, outcome_of(circuit)
        except Undefined:
            yield seed, circuit, None
        except Endless:
            continue


def test_random_programs_run_as_the_plain_evaluator_says():
    choices = [
        {},
        {"method": "statevector", "fusion_threshold": 1, "shot_branching_enable": True},
        {"method": "density_matrix"},
        {"method": "matrix_product_state"},
    ]
    cases = list(ending_programs(range(40)))
    assert len(cases) > 30
    for seed, circuit, outcome in cases:
        if outcome is None:
            with pytest.raises(DistributionError, match="In a shot"):
                outcome_on(ONE_QPU, circuit)
        else:
            assert outcome_on(ONE_QPU, circuit, **choices[seed % 4]) == outcome, seed


def test_random_programs_run_correctly_once_distributed():
    network, harmless = Network.line(2, 2, 2), NoiseModel(["rz", "sx", "cx"])
    harmless.add_all_qubit_quantum_error(pauli_error([("Z", 0.5), ("I", 0.5)]), "measure")
    backends = [DistributedBackend(network, noise_model=model) for model in (None, harmless)]
    with_pairs = 0
    for seed, circuit, outcome in ending_programs(range(100, 135)):
        backend, level = backends[seed % 2], seed % 5
        try:
            if level == 4:
                out = distribute(circuit, network).circuit
            else:
                out = transpile(circuit, backend, plugin="dqc", optimization_level=level)
        except DistributionError:
            continue  # Some stores in bodies with permuted clbits are refused.
        if outcome is not None:
            assert outcome_on(backend, out) == outcome, seed
            with_pairs += out.num_clbits > circuit.num_clbits
    assert with_pairs >= 5


def with_every_operator(a, b, width):
    circuit = measured((a, width), (b, width), (b % (width + 2), 7))
    left, right, distance = circuit.cregs
    for operation in (*programs.BITWISE, expr.add, expr.sub, *programs.RELATIONS):
        keep(circuit, operation(left, right))
    for operation in (expr.logic_and, expr.logic_or):
        keep(circuit, operation(left, right))
    for operation in programs.SHIFTS:
        keep(circuit, operation(left, distance))
    for operation in (expr.bit_not, expr.logic_not):
        keep(circuit, operation(left))
    for kind in (types.Bool(), types.Uint(32), types.Uint(100)):
        keep(circuit, expr.cast(left, kind))
    return circuit


@pytest.mark.parametrize("width", [1, 31, 32, 33, 63, 64, 65, 100])
def test_every_operator_reads_all_bits_of_a_register(width):
    top = 1 << width - 1
    for a, b in [(top, 0), (random.Random(width).getrandbits(width), 2 * top - 1)]:
        circuit = with_every_operator(a, b, width)
        assert outcome_on(ONE_QPU, circuit) == outcome_of(circuit)


def test_products_and_quotients_are_right():
    small = [(a, b, 3) for a, b in product(range(8), range(1, 8))]
    for a, b, width in [*small[::3], (2**32 + 12345, 2**20 + 77, 33)]:
        circuit = measured((a, width), (b, width))
        left, right = circuit.cregs
        keep(circuit, expr.mul(left, right))
        keep(circuit, expr.div(left, right))
        assert outcome_on(ONE_QPU, circuit) >> 2 * width == a * b % 2**width | a // b << width


@pytest.mark.parametrize(
    ("value", "width", "tested", "holds"),
    [(1, 2, 5, False), (2**35, 40, 2**35, True), (2**35, 40, 8, False), (2**70 + 1, 80, 1, False)],
)
def test_a_register_is_compared_whole(value, width, tested, holds):
    circuit = measured((value, width), (0, 1))
    with circuit.if_test((circuit.cregs[0], tested)):
        circuit.measure(0, width)
    assert outcome_on(ONE_QPU, circuit) >> width == holds


def test_floats_and_durations_are_worked_out():
    circuit = measured((5, 3))
    half = expr.mul(expr.cast(circuit.cregs[0], types.Float()), 0.5)
    keep(circuit, expr.cast(half, types.Uint(2)))
    keep(circuit, expr.equal(expr.mul(Duration.ns(20), circuit.cregs[0]), Duration.us(0.1)))
    assert outcome_on(ONE_QPU, circuit) >> 3 == 0b1_10


def test_the_last_gates_of_a_while_loop_are_kept():
    circuit = QuantumCircuit(1, 3)
    with circuit.while_loop((2, 0)):
        circuit.store(circuit.clbits[2], circuit.clbits[1])
        circuit.store(circuit.clbits[1], True)
        circuit.measure(0, 0)
        circuit.x(0)
    assert outcome_on(ONE_QPU, circuit) == 0b111


def test_a_loop_with_a_repeated_value_continues_and_breaks():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop([2, 2, 1, 1]) as counter:
        circuit.rx(np.pi * counter, 0)
        circuit.measure(0, 0)
        with circuit.if_test((0, 0)):
            circuit.continue_loop()
        circuit.x(1)
        circuit.break_loop()
    circuit.measure(1, 1)
    assert outcome_on(ONE_QPU, circuit) == 0b11


def test_an_inner_counter_shadows_the_outer_one():
    counter, inner, outer, circuit = Parameter("counter"), *(QuantumCircuit(2, 2) for _ in range(3))
    inner.rx(np.pi * counter, 0)
    outer.append(ForLoopOp([1], counter, inner), [0, 1], [0, 1])
    outer.rx(np.pi * counter, 1)
    circuit.append(ForLoopOp([2], counter, outer), [0, 1], [0, 1])
    circuit.measure([0, 1], [0, 1])
    assert outcome_on(ONE_QPU, circuit) == 0b01


@pytest.mark.parametrize("is_same_variable", [False, True])
def test_an_inner_variable_shadows_the_outer_one(is_same_variable):
    circuit, body = QuantumCircuit(1, 2), QuantumCircuit(1, 2)
    outer = circuit.add_var("flag", expr.lift(True))
    inner = body.add_var(outer if is_same_variable else "flag", expr.lift(False))
    body.store(body.clbits[0], inner)
    circuit.append(IfElseOp(outer, body), [0], [0, 1])
    circuit.store(circuit.clbits[1], outer)
    assert outcome_on(ONE_QPU, circuit) == 0b10


@needs_variable_counters
def test_a_variable_counts_the_iterations_of_a_distributed_loop():
    circuit = QuantumCircuit(2, 2)
    circuit.x(0)
    counter = expr.Var.new("i", types.Uint(8))
    with circuit.for_loop(range(3), counter), circuit.if_test(expr.equal(counter, 2)):
        circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    backend = DistributedBackend(Network.line(2, 1))
    assert outcome_on(backend, transpile(circuit, backend, plugin="dqc")) == 0b11


@needs_variable_counters
@pytest.mark.parametrize("value", [-1, 4])
def test_a_counter_must_hold_its_values(value):
    circuit = QuantumCircuit(1)
    with circuit.for_loop([value], expr.Var.new("i", types.Uint(2))):
        circuit.x(0)
    with pytest.raises(DistributionError, match=f"cannot hold {value}"):
        ONE_QPU.run(circuit)


def test_an_undefined_value_is_an_error_only_where_it_is_reached():
    circuit = measured((0, 2))
    (zero,) = circuit.cregs
    quotient = expr.div(3, zero)
    keep(circuit, expr.logic_and(zero, quotient))
    with circuit.if_test((zero, 1)):
        circuit.store(zero, quotient)
    assert outcome_on(ONE_QPU, circuit) == 0
    with circuit.while_loop(expr.logic_or(quotient, True)):
        circuit.x(0)
    with pytest.raises(DistributionError, match="divided by zero"):
        outcome_on(ONE_QPU, circuit)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda c: expr.index(c.cregs[0], 13), "index outside its 13 bits"),
        (lambda c: expr.less(expr.cast(c.cregs[0], types.Float()), 0.5), "of 13 bits"),
        (lambda c: expr.less(c.add_var("angle", 0.5), 1.0), "'angle' is a Float"),
        (lambda c: c.add_input("given", types.Bool()), "'given' has no value"),
        (lambda c: expr.less(Duration.dt(1), Duration.ns(1)), "mixes dt with seconds"),
        (lambda c: expr.less(c.add_stretch("gap"), Duration.ns(1)), "no value for .*gap"),
    ],
)
def test_what_has_no_value_is_refused(value, message):
    circuit = measured((0, 13))
    keep(circuit, value(circuit))
    with pytest.raises(DistributionError, match=message):
        outcome_on(ONE_QPU, circuit)


def test_a_variable_of_a_loops_body_starts_at_zero_in_each_turn():
    circuit, seen = QuantumCircuit(1, 1), expr.Var.new("seen", types.Bool())
    body = QuantumCircuit(1, 1)
    body.add_uninitialized_var(seen)
    with body.if_test(seen):
        body.x(0)
    body.store(seen, True)
    circuit.for_loop(range(2), None, body, [0], [0])
    circuit.measure(0, 0)
    assert ONE_QPU.run(circuit, shots=2).result().get_counts() == {"0": 2}


def test_a_factor_of_a_loops_counter_can_be_bound_to_zero():
    circuit, factor = QuantumCircuit(1, 1), Parameter("factor")
    with circuit.for_loop(range(1, 3)) as counter:
        circuit.rx(factor * counter, 0)
    circuit.measure(0, 0)
    job = ONE_QPU.run(circuit, parameter_binds=[{factor: [0]}], shots=20)
    assert job.result().get_counts() == {"0": 20}
