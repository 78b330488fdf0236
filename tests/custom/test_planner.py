import dataclasses
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import quantum_volume

from qiskit_dqc import QPU, DistributionError, Link, Network, distribute, transpile, verify
from qiskit_dqc.planning import Plan, PlanBuilder, Planner, Step
from tests.support.checks import checked, random_circuit

LINE = Network.line(3, 1, 1)
COPY, RUN, DROP = Step("copy", 0, 1, 0), Step("run", 0, 1), Step("drop", 0, 1)
REST = [Step("run", 1, 0), Step("run", 2), Step("run", 3, 0)]


class Given(Planner):
    def __init__(self, make):
        self.make = make

    def plan(self, task):
        return self.make(task)


class InBlocks(Planner):
    name = "blocks"

    def plan(self, task):
        places = [qpu for qpu, size in enumerate(task.capacities) for _ in range(size)]
        return PlanBuilder(task, task.start or places[: task.num_qubits]).plan()


def small_circuit():
    circuit = QuantumCircuit(2, 1)
    circuit.crx(0.3, 0, 1)
    circuit.measure(0, 0)
    circuit.barrier()
    circuit.reset(0)  # Without it, the measurement and the barrier would be no operations.
    return circuit


def compile_with(make, circuit=None, **options):
    return distribute(circuit or small_circuit(), LINE, method=Given(make), **options)


def test_a_plan_of_plain_steps_is_emitted_and_proved():
    result = checked(
        small_circuit(), LINE, method=Given(lambda _: Plan([0, 1], [COPY, RUN, DROP, *REST]))
    )
    assert (result.method, result.epr_per_link) == ("Given", {(0, 1): 1})


@pytest.mark.parametrize(
    ("start", "steps", "fault"),
    [
        ([0, 1], [RUN], r"Step 0 \(run operation 0 on QPU 1\) .* qubit 0, which is on QPU 0"),
        ([0, 2], [Step("copy", 0, 2, 0)], r"Step 0 \(copy qubit 0 from QPU 0 to QPU 2\).* no link"),
        ([0, 1], [COPY, COPY], "Step 1 .* QPU 1 has a replica of qubit 0 already"),
        ([0, 1], [Step("copy", 0, 2, 1)], "QPU 1 has no replica of qubit 0 to copy"),
        ([0, 1], [COPY, Step("copy", 1, 2, 1)], "Step 1 .* QPU 1 has no free slot"),
        ([0, 1], [Step("drop", 0, 0)], "the last replica of qubit 0 cannot be dropped"),
        ([0, 1], [DROP], "QPU 1 has no replica of qubit 0 to drop"),
        ([0, 1], [REST[1]], r"operation 2 \(barrier\) runs too early, before operation 0"),
        ([0, 1], [COPY, RUN, RUN], "Step 2 .* runs twice"),
        ([0, 1], [Step("restart", 0, 1)], "restarts only after a reset"),
        ([0, 1], [Step("swap", 0, 1)], "Step 0 .* the action must be one of"),
        ([0, 1], [Step("run", -1, 0)], "the operation must be a whole number from 0 to 3, not -1"),
        ([0, 1], [Step("drop", 2, 0)], "the qubit must be a whole number from 0 to 1"),
        ([0, 1], [Step("run", 0)], "the QPU must be a whole number from 0 to 2, not None"),
        ([0, 1], [Step("copy", 0, 1)], "the source must be a whole number"),
        ([0, 1], [Step("drop", 0, 1, 0)], "only a copy has a source"),
        ([0, 1], [Step("run", 2, 0)], "'barrier' runs on no QPU"),
        ([0, 1], [COPY, ("run", 0, 1)], "Step 1 must be a Step"),
        ([0, 1], [COPY, RUN, DROP], r"After its 3 steps, operation 1 \(measure\) has not run"),
        (
            [0, 1],
            [COPY, RUN, DROP, *REST, COPY],
            r"qubit 0 still has replicas on the QPUs \[0, 1\]",
        ),
        (
            [0, 1],
            [COPY, RUN, DROP, *REST, COPY, Step("drop", 0, 0)],
            "QPU 1 holds 2 qubits, but its capacity",
        ),
        ([1, 1], [], "At the start, QPU 1 holds 2 qubits, but its capacity is 1"),
        ([0, None], [], "At the start, qubit 1 is on no QPU"),
        ([0, 3], [], "The start of qubit 1 must be a whole number from 0 to 2"),
        ([0], [], "The start lists 1 qubits, but the task has 2"),
    ],
)
def test_an_illegal_plan_is_refused_with_its_step(start, steps, fault):
    with pytest.raises(DistributionError, match=f"'Given' made an illegal plan. .*{fault}"):
        compile_with(lambda _: Plan(start, steps))


def test_a_plan_must_keep_the_layouts_that_the_user_asked_for():
    with pytest.raises(DistributionError, match=r"must start at \[1, 0\]"):
        compile_with(lambda _: Plan([0, 1], []), initial_layout=[2, 0])
    away = [COPY, RUN, DROP, *REST, Step("copy", 1, 2, 1), Step("drop", 1, 1)]
    assert compile_with(lambda _: Plan([0, 1], away)).plan.end == (0, 2)
    with pytest.raises(DistributionError, match=r"qubit 1 is on QPU 2, but task.goal .* QPU 1"):
        compile_with(lambda _: Plan([0, 1], away), restore_layout=True)


def test_the_rules_of_control_flow_are_checked():
    circuit = small_circuit()
    with circuit.if_test((0, 1)):
        circuit.cz(0, 1)
        circuit.measure(1, 0)
    with pytest.raises(DistributionError, match=r"Step 7 .* qubit 0"):
        steps = [COPY, RUN, DROP, *REST, COPY, Step("run", 4)]
        compile_with(lambda _: Plan([0, 1], steps), circuit)
    with pytest.raises(DistributionError, match=r"for a body of control flow.* has not run"):
        compile_with(lambda t: Plan(t.start, []) if t.start else InBlocks().plan(t), circuit)


@pytest.mark.parametrize(
    ("use", "fault"),
    [
        (lambda builder: builder.run(2), r"Operation 2 \(barrier\) must wait for others"),
        (lambda builder: [builder.run(0), builder.run(0)], "has run already"),
        (lambda builder: builder.run(0, 3), "The QPU must be a whole number from 0 to 2"),
        (lambda builder: builder.move(2, 0), "The qubit must be a whole number from 0 to 1"),
        (lambda builder: builder.home(-1), "The qubit must be"),
        (lambda builder: builder, r"must return a Plan, .* not a PlanBuilder"),
        (lambda builder: Plan({0: 0, 1: 1}, []), "A plan's start must be a list"),
    ],
)
def test_a_wrong_use_of_the_builder_is_named(use, fault):
    with pytest.raises(DistributionError, match=fault):
        compile_with(lambda task: use(PlanBuilder(task, [0, 1])))


@pytest.mark.parametrize(
    ("method", "advice"),
    [
        (InBlocks, r"write InBlocks\(\)"),
        (len, "Give a partitioner to StaticPartitionPass"),
        ("kl", "Give a partitioner to StaticPartitionPass"),
        (Given(lambda task: PlanBuilder(task, task.start)), "the planner must choose a QPU"),
    ],
)
def test_a_likely_slip_gets_its_remedy(method, advice):
    with pytest.raises(DistributionError, match=advice):
        distribute(small_circuit(), LINE, method=method)


def test_an_error_of_the_planner_itself_reaches_the_user():
    with pytest.raises(ZeroDivisionError):
        compile_with(lambda task: 1 / 0)


def test_an_error_of_the_planners_own_class_is_not_rebuilt():
    class GaveUp(DistributionError):
        def __init__(self):
            super().__init__("I give up.")

    def give_up(task):
        raise GaveUp

    blocked_relay = Network([QPU(1, 1), QPU(0, 1), QPU(1, 1)], LINE.links)
    with pytest.raises(GaveUp):
        distribute(small_circuit(), blocked_relay, method=Given(give_up))


def test_a_plan_over_a_closed_link_is_refused():
    network = Network([QPU(1)] * 2, [Link(0, 1, max_pairs=0)])
    method = Given(lambda _: Plan([0, 1], [COPY, RUN, DROP, *REST]))
    with pytest.raises(DistributionError, match="max_pairs"):
        distribute(small_circuit(), network, method=method)


@pytest.mark.parametrize("request_name", ["move", "copy"])
def test_a_qubit_that_was_reset_before_a_body_stays_away_in_it(request_name):
    circuit, starts = QuantumCircuit(3, 1), []
    circuit.cx(0, 1)
    circuit.reset(0)
    with circuit.for_loop(range(2)):
        circuit.h(1)
        circuit.measure(2, 0)
    circuit.cx(1, 0)

    def make(task):
        builder = PlanBuilder(task, task.start or [0, 1, 1])
        if task.start:
            starts.append(task.start)
            getattr(builder, request_name)(0, 0)
        return builder.plan()

    checked(circuit, Network.all_to_all(2, 2), method=Given(make))
    assert starts[0][0] is None


def test_a_move_onto_a_full_qpu_survives_the_loss_of_its_copy_there():
    def make(task):
        builder = PlanBuilder(task, [0, 1, 2])
        builder.copy(0, 2)
        builder.move(0, 2)
        assert builder.home(0) == 2
        return builder.plan()

    network = Network([QPU(1, 1), QPU(1, 2), QPU(1, 1)], LINE.links)
    checked(quantum_volume(3, depth=1, seed=1), network, method=Given(make))


def test_the_task_has_the_options_and_only_cx_unrolls():
    seen = []

    def make(task):
        seen.append((task.seed, task.optimization_level, task.goal([0, 1]), task.operations))
        return InBlocks().plan(task)

    planner = Given(make)
    planner.only_cx = True
    checked(
        small_circuit(), LINE, method=planner, seed=7, optimization_level=3, restore_layout=True
    )
    *options, operations = seen[0]
    assert options == [7, 3, (0, 1)]
    assert [each.name for each in operations if each.kind == "gate" and each.qubits[1:]] == [
        "cx"
    ] * 2


def test_the_task_has_the_cheapest_paths():
    paths = []

    def make(task):
        paths.extend(task.path(0, target) for target in range(4))
        return InBlocks().plan(task)

    links = [Link(0, 1, cost=1), Link(1, 2, cost=1), Link(0, 2, cost=5)]
    distribute(small_circuit(), Network([QPU(1)] * 4, links), method=Given(make))
    assert paths == [[0], [0, 1], [0, 1, 2], None]


def test_an_own_method_is_placed_on_the_best_link():
    links = [Link(0, 1, fidelity=0.8), Link(1, 2, fidelity=0.99), Link(0, 2, fidelity=0.9)]
    circuit = QuantumCircuit(4)
    circuit.cx([0, 1, 2], [1, 2, 3])
    result = checked(circuit, Network([QPU(2)] * 3, links), method=InBlocks())
    assert list(result.epr_per_link) == [(1, 2)] and result.placement.optimal


def test_an_own_method_works_through_transpile_and_on_an_executor():
    circuit, network = quantum_volume(4, seed=1), Network.all_to_all(2, 2)
    with ThreadPoolExecutor(1) as executor:
        (result,) = distribute([circuit], network, method=InBlocks(), executor=executor)
    out = transpile(circuit, plugin="dqc", network=network, method=InBlocks(), optimization_level=0)
    assert out.count_ops()["epr"] == result.epr_pairs > distribute(circuit, network).epr_pairs
    assert result.method == "blocks" and verify(circuit, out, network)


def copies_in(plan):
    inner = (copies_in(body) for bodies in plan.bodies.values() for body in bodies)
    return sum(step.action == "copy" for step in plan.steps) + sum(inner)


@pytest.mark.parametrize("seed", range(3))
def test_the_plan_of_a_result_is_what_was_emitted(seed):
    circuit, network = random_circuit(4, 12, seed, dynamic=True), Network.all_to_all(2, 2)
    result = distribute(circuit, network, optimization_level=0)
    plan = result.plan
    assert copies_in(plan) == result.epr_pairs > 0
    assert list(plan.start) == [network.qpu_of(qubit) for qubit in result.initial_layout]
    assert sorted(plan.end) == sorted(network.qpu_of(qubit) for qubit in result.final_layout)
    ran = sorted(step.subject for step in plan.steps if step.action == "run")
    assert ran == list(range(len(plan.operations)))
    assert pickle.loads(pickle.dumps(result)).plan == plan
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.steps = ()
    with pytest.raises(TypeError):
        plan.bodies[0] = ()


def test_the_plan_of_a_result_can_be_returned_by_a_planner():
    circuit, network = quantum_volume(6, seed=2), Network.all_to_all(3, 2)
    first = distribute(circuit, network, optimization_level=0)
    assert any(step.action == "pair" for step in first.plan.steps)
    again = checked(circuit, network, method=Given(lambda _: first.plan))
    assert again.epr_per_link == first.epr_per_link
