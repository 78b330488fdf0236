"""Random dynamic circuits, with small changes in them."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.classical import expr

NUM_QUBITS, NUM_CLBITS = 3, 4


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
