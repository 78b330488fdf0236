"""A slow and obvious network of nodes, which runs programs in a random interleaving."""

from collections import ChainMap, defaultdict, deque

import numpy as np
from qiskit.quantum_info import Operator

from qiskit_dqc import EPRGate
from qiskit_dqc._network import topology_of
from tests.simulation.plain_evaluator import trace

_X = np.array([[0, 1], [1, 0]])


class Deadlock(AssertionError):
    pass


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
    in_flight = defaultdict(deque)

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
