"""A slow and obvious network of nodes, which runs programs in a random interleaving."""

from collections import ChainMap, Counter, defaultdict, deque

import numpy as np
from qiskit.circuit import CASE_DEFAULT, ParameterExpression
from qiskit.quantum_info import Operator

from qiskit_dqc import EPRGate
from qiskit_dqc._network import topology_of
from tests.simulation.plain_evaluator import Endless, value_of, write

_MOST_ITERATIONS = 10
_X = np.array([[0, 1], [1, 0]])


class Deadlock(AssertionError):
    pass


def trace(block, cells):
    """Each instruction that runs, with the cells of its bits. It returns the jump that ends it."""
    cells = cells.new_child({variable: [0] for variable in block.iter_declared_vars()})
    for item in block.data:
        operation, on = item.operation, [cells[bit] for bit in (*item.qubits, *item.clbits)]
        if item.name in ("break_loop", "continue_loop"):
            return item.name
        if item.is_control_flow():
            if jump := (yield from _trace_control_flow(operation, on, cells)):
                return jump
        elif item.name == "store":
            write(operation.lvalue, value_of(operation.rvalue, cells), cells)
        elif item.name not in ("barrier", "delay"):
            yield _bound(operation, cells), on[: len(item.qubits)], on[len(item.qubits) :]
    return None


def _bound(operation, cells):
    if not any(isinstance(each, ParameterExpression) for each in operation.params):
        return operation
    angles = [
        float(each.bind({name: cells[name][0] for name in each.parameters}))
        if isinstance(each, ParameterExpression)
        else each
        for each in operation.params
    ]
    return operation.base_class(*angles)


def _trace_control_flow(flow, on, cells):
    def enter(body, counter=()):
        bits = zip((*body.qubits, *body.clbits), on, strict=True)
        return trace(body, cells.new_child(dict([*bits, *counter])))

    if flow.name == "for_loop":
        values, counter, body = flow.params
        for value in values:
            if (yield from enter(body, [(counter, [value])])) == "break_loop":
                break
        return None
    if flow.name == "while_loop":
        for _ in range(_MOST_ITERATIONS):
            if not value_of(flow.condition, cells):
                return None
            if (yield from enter(flow.blocks[0])) == "break_loop":
                return None
        raise Endless
    chosen = flow.blocks
    if flow.name == "if_else":
        chosen = chosen[0 if value_of(flow.condition, cells) else 1 :]
    elif flow.name == "switch_case":
        value, cases = value_of(flow.target, cells), flow.cases_specifier()
        chosen = [body for labels, body in cases if value in labels or CASE_DEFAULT in labels]
    return (yield from enter(chosen[0])) if chosen else None


class Qubits:
    """A state vector. It records each qubit's outcomes, or replays those of an earlier run."""

    def __init__(self, size, rng, outcomes=None):
        self.state = np.zeros((2,) * size, complex)
        self.state.flat[0] = 1
        self.rng, self.outcomes, self.replayed = rng, defaultdict(deque), outcomes

    def run(self, operation, qubits, clbits):
        if operation.name in ("measure", "reset"):
            outcome = self._collapse(qubits[0])
            if clbits:
                clbits[0][0] = outcome
            elif outcome:
                self._apply(_X, qubits)
        elif qubits:
            self._apply(Operator(operation).data, qubits)

    def _apply(self, matrix, qubits):
        axes, front = qubits[::-1], range(len(qubits))
        moved = np.moveaxis(self.state, axes, front)
        product = matrix @ moved.reshape(len(matrix), -1)
        self.state = np.moveaxis(product.reshape(moved.shape), front, axes)

    def _collapse(self, qubit):
        halves = np.moveaxis(self.state, qubit, 0)
        if self.replayed is None:
            outcome = int(self.rng.random() < np.linalg.norm(halves[1]) ** 2)
        else:
            outcome = self.replayed[qubit].popleft()
        assert np.linalg.norm(halves[outcome]) > 1e-6, "The outcome is impossible."
        halves[1 - outcome] = 0
        self.state /= np.linalg.norm(self.state)
        self.outcomes[qubit].append(outcome)
        return outcome


def cells_of(circuit, first_qubit=0):
    qubits = {qubit: first_qubit + index for index, qubit in enumerate(circuit.qubits)}
    return ChainMap({**qubits, **{clbit: [0] for clbit in circuit.clbits}})


def interleave(traces, rng, run):
    """Step the nodes at random, and give `run` each local instruction and each whole pair.

    A step is an instruction with the numbers of its qubits, and the cells of its clbits.
    """
    steps = {node: next(each, None) for node, each in enumerate(traces)}
    in_flight, sent = defaultdict(deque), Counter()

    def can_step(node):
        operation = steps[node][0]
        if operation.name not in ("epr_half", "receive"):
            return True
        peer = int(operation.params[0])
        if operation.name == "receive":
            return bool(in_flight[peer, node])
        other = steps[peer] and steps[peer][0]
        return bool(other) and (other.name, other.params) == ("epr_half", [node])

    # Unequal speeds let some nodes run far ahead.
    speeds = rng.random(len(traces)) ** 4 + 1e-3
    while running := [node for node, step in steps.items() if step]:
        if not (ready := [node for node in running if can_step(node)]):
            raise Deadlock({node: steps[node][0].name for node in running})
        node = max(ready, key=lambda each: speeds[each] * rng.exponential())
        operation, qubits, clbits = steps[node]
        if operation.name == "send":
            in_flight[node, int(operation.params[0])].append(clbits[0][0])
            sent[node, int(operation.params[0])] += 1
        elif operation.name == "receive":
            clbits[0][0] = in_flight[int(operation.params[0]), node].popleft()
        elif operation.name == "epr_half":
            peer = int(operation.params[0])
            run(EPRGate(), [*qubits, *steps[peer][1]], [])
            steps[peer] = next(traces[peer], None)
        else:
            run(operation, qubits, clbits)
        steps[node] = next(traces[node], None)
    assert not any(in_flight.values()), "A bit was sent and never received."
    return sent


def run_programs(programs, network, rng):
    """The qubits after one run, and the value of each of the user's clbits."""
    qubits, offsets = Qubits(network.num_qubits, rng), topology_of(network).offsets
    cells = [cells_of(program, offset) for program, offset in zip(programs, offsets, strict=False)]
    interleave(list(map(trace, programs, cells)), rng, qubits.run)
    values = [
        (whole, own_cells[program.clbits[own]][0])
        for program, own_cells in zip(programs, cells, strict=True)
        for whole, own in program.metadata["dqc_results"]
    ]
    assert sorted(whole for whole, _ in values) == list(range(len(values)))
    return qubits, [value for _, value in sorted(values)]


def check_same_run(result, qubits, values):
    """With the same outcomes, the whole circuit ends with the same state and the same bits."""
    whole, cells = (
        Qubits(result.circuit.num_qubits, None, qubits.outcomes),
        cells_of(result.circuit),
    )
    for step in trace(result.circuit, cells):
        whole.run(*step)
    assert not any(qubits.outcomes.values())
    assert abs(np.vdot(whole.state, qubits.state)) > 1 - 1e-9
    assert values == [cells[clbit][0] for clbit in result.circuit.clbits[: len(values)]]
