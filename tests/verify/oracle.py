"""An exact simulator of dynamic circuits, and random such circuits with small changes in them."""

import operator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CASE_DEFAULT, Clbit
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix, Operator

NUM_QUBITS, NUM_CLBITS = 3, 4
_PROJECTORS = [Operator(np.diag(row)) for row in np.eye(2)]
_COMPARISONS = {"LESS": operator.lt, "EQUAL": operator.eq, "BIT_XOR": operator.xor}


def final_states(circuit, state):
    """For each final value of the clbits, the density matrix, whose trace is the value's chance."""
    start = {((0,) * circuit.num_clbits, None): DensityMatrix(state)}
    ends = _run(circuit, range(circuit.num_qubits), circuit, start)
    return {bits: density for (bits, _), density in ends.items()}


def distance(first, second):
    """The trace distance between two results of `final_states`."""
    gaps = (
        (first[bits].data if bits in first else 0) - (second[bits].data if bits in second else 0)
        for bits in first.keys() | second.keys()
    )
    return sum(np.abs(np.linalg.eigvalsh(gap)).sum() for gap in gaps) / 2


def _merged(entries):
    states = {}
    for key, density in entries:
        if density.trace().real > 1e-9:
            states[key] = states[key] + density if key in states else density
    return states


def _run(block, qubits, top, states):
    """States are keyed by the clbits and by the jump that is under way, if any."""
    for item in block.data:
        on = [qubits[block.find_bit(qubit).index] for qubit in item.qubits]
        states = _merged(
            entry
            for (bits, jump), density in states.items()
            for entry in (
                [((bits, jump), density)] if jump else _step(item, on, top, bits, density)
            )
        )
    return states


def _step(item, on, top, bits, density):
    operation, here = item.operation, {(bits, None): density}
    if item.name == "measure":
        at = top.find_bit(item.clbits[0]).index
        return [
            (((*bits[:at], bit, *bits[at + 1 :]), None), density.evolve(_PROJECTORS[bit], on))
            for bit in (0, 1)
        ]
    if item.name in ("break_loop", "continue_loop"):
        return [((bits, item.name), density)]
    if item.name == "if_else":
        body = operation.params[0 if _value(operation.condition, top, bits) else 1]
        return (here if body is None else _run(body, on, top, here)).items()
    if item.name == "switch_case":
        cases = operation.cases()
        body = cases.get(_value(operation.target, top, bits), cases.get(CASE_DEFAULT))
        return (here if body is None else _run(body, on, top, here)).items()
    if item.name == "for_loop":
        values, parameter, body = operation.params
        done = []
        for value in values:
            bound = body.assign_parameters({parameter: value}) if parameter else body
            after = _run(bound, on, top, here).items()
            done += [((b, None), d) for (b, jump), d in after if jump == "break_loop"]
            here = _merged(((b, None), d) for (b, jump), d in after if jump != "break_loop")
        return [*done, *here.items()]
    return [((bits, None), density.evolve(operation, on))]


def _value(node, top, bits):
    if isinstance(node, tuple):
        return _value(node[0], top, bits) == node[1]
    if isinstance(node, expr.Binary):
        return _COMPARISONS[node.op.name](
            _value(node.left, top, bits), _value(node.right, top, bits)
        )
    if isinstance(node, expr.Value):
        return node.value
    if isinstance(node, expr.Var):
        return _value(node.var, top, bits)
    cells = [node] if isinstance(node, Clbit) else node
    return sum(bits[top.find_bit(cell).index] << i for i, cell in enumerate(cells))


class _Choices:
    """Seeded choices, of which the one numbered `changed` falls otherwise."""

    def __init__(self, seed, changed):
        self.rng, self.changed, self.made = np.random.default_rng(seed), changed, 0

    def __call__(self, options):
        self.made += 1
        return (int(self.rng.integers(options)) + (self.made == self.changed)) % options


def random_dynamic_circuit(seed, changed=None):
    """The same circuit for the same seed, but for one operand, angle or condition."""
    choose, circuit = _Choices(seed, changed), QuantumCircuit(NUM_QUBITS, NUM_CLBITS)
    for clbit in range(NUM_CLBITS):
        circuit.ry(1.1, clbit % NUM_QUBITS)
        circuit.measure(clbit % NUM_QUBITS, clbit)
    _add(circuit, choose, 6, depth=0, in_loop=False)
    return circuit


def _add(circuit, choose, length, depth, in_loop):
    register = circuit.cregs[0]

    def body(in_loop=in_loop):
        _add(circuit, choose, 2, depth + 1, in_loop)

    for _ in range(length):
        kind, qubit = choose.rng.integers(10 if depth < 2 else 5), choose(NUM_QUBITS)
        if kind <= 1:
            circuit.crx(0.5 + choose(3), qubit, (qubit + 1) % NUM_QUBITS)
        elif kind == 2:
            circuit.u(1 + choose(2), 0.4, 0.9, qubit)
        elif kind == 3:
            circuit.measure(qubit, choose(NUM_CLBITS))
        elif kind == 4 and in_loop:
            with circuit.if_test((choose(NUM_CLBITS), choose(2))):
                (circuit.break_loop, circuit.continue_loop)[choose(2)]()
        elif kind == 4:
            circuit.reset(qubit)
        elif kind == 5:
            with circuit.if_test(expr.bit_xor(register[0], register[1 + choose(3)])) as otherwise:
                body()
            with otherwise:
                body()
        elif kind <= 7:
            compare = expr.less if kind == 6 else expr.equal
            with circuit.if_test(compare(register, choose(2**NUM_CLBITS))):
                body()
        elif kind == 8:
            with circuit.switch(register) as case:
                with case(choose(8), 8 + choose(8)):
                    body()
                with case(case.DEFAULT):
                    body()
        else:
            with circuit.for_loop([1, 2 + choose(2)]) as counter:
                circuit.rx(counter, qubit)
                body(in_loop=True)
