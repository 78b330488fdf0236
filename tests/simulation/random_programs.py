"""Random classical expressions, and random circuits of control flow around them."""

import math
from itertools import count

from qiskit.circuit import (
    BoxOp,
    ClassicalRegister,
    Duration,
    ForLoopOp,
    IfElseOp,
    Parameter,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.classical import expr, types

from tests.support.versions import HAS_VARIABLE_COUNTERS

WIDTHS = [1, 2, 3, 31, 32, 33, 63, 64, 65, 100]
BITWISE = [expr.bit_and, expr.bit_or, expr.bit_xor]
ARITHMETIC = [expr.add, expr.sub, expr.mul, expr.div]
SHIFTS = [expr.shift_left, expr.shift_right]
EQUALITIES = [expr.equal, expr.not_equal]
RELATIONS = [*EQUALITIES, expr.less, expr.less_equal, expr.greater, expr.greater_equal]


# Older versions of Qiskit hold constants in 64 bits, and round larger ones.
WIDEST_CONSTANT = 100 if isinstance(expr.lift(2**99 + 1).value, int) else 63


class Writer:
    """Appends random instructions to a circuit, with the variables that are in scope."""

    def __init__(self, rng, circuit, names=None):
        self.rng, self.circuit, self.names = rng, circuit, names or count()
        self.places = [expr.lift(place) for place in (*circuit.cregs, *circuit.clbits[:3])]
        self.angles = []

    def number(self, width):
        width = min(width, WIDEST_CONSTANT)
        choices = [0, 1, 2, 2**width - 1, 2 ** (width - 1), self.rng.getrandbits(width)]
        return self.rng.choice(choices) % 2**width

    def place(self, kind):
        return self.rng.choice([place for place in self.places if place.type.kind is kind])

    def uint(self, width, depth):
        kind, pick = types.Uint(width), self.rng.choice
        if depth <= 0:
            constant = expr.lift(self.number(width), kind)
            return pick([constant, *[expr.cast(self.place(types.Uint), kind)] * 2])
        depth -= 1
        # Wide products and quotients take many steps, and have a test of their own.
        arithmetic = ARITHMETIC if width < 4 else ARITHMETIC[:2]
        return pick(
            [
                lambda: pick(BITWISE)(self.uint(width, depth), self.uint(width, depth)),
                lambda: pick(arithmetic)(self.uint(width, depth), self.uint(width, depth)),
                lambda: pick(SHIFTS)(self.uint(width, depth), self.uint(pick([1, 3, 7]), depth)),
                lambda: expr.bit_not(self.uint(width, depth)),
                lambda: expr.cast(self.uint(pick(WIDTHS), depth), kind),
                lambda: expr.cast(pick([self.bool, self.float])(depth), kind),
            ]
        )()

    def bool(self, depth):
        pick, width = self.rng.choice, self.rng.choice([2, 3, *WIDTHS])
        if depth <= 0:
            return pick([expr.lift(pick([False, True])), *[self.place(types.Bool)] * 3])
        depth -= 1
        connectives = [*BITWISE, *EQUALITIES, expr.logic_and, expr.logic_or]
        return pick(
            [
                lambda: pick(connectives)(self.bool(depth), self.bool(depth)),
                lambda: pick([expr.logic_and, expr.logic_or])(
                    self.uint(width, 0), self.bool(depth)
                ),
                lambda: pick(RELATIONS)(self.uint(width, depth), self.uint(pick(WIDTHS), depth)),
                lambda: pick(RELATIONS)(self.float(depth), self.float(depth)),
                lambda: pick([expr.bit_not, expr.logic_not])(self.bool(depth)),
                lambda: expr.logic_not(self.uint(width, depth)),
                lambda: expr.cast(pick([self.uint(width, depth), self.float(depth)]), types.Bool()),
                lambda: expr.index(self.uint(width, depth), self.index(width)),
            ]
        )()

    def index(self, width):
        computed = self.uint(max(1, width.bit_length() - 1), 0)
        return self.rng.choice([self.rng.randrange(width), computed])

    def float(self, depth):
        pick = self.rng.choice
        leaves = [
            expr.lift(pick([0.5, -2.25, 3.0])),
            expr.cast(pick([self.uint(2, 0), self.bool(0)]), types.Float()),
            expr.div(expr.mul(Duration.dt(6), self.uint(2, 0)), Duration.dt(4)),
        ]
        if depth <= 0:
            return pick(leaves)
        negate = getattr(expr, "negate", expr.lift)
        return pick([negate, expr.lift])(pick(ARITHMETIC)(pick(leaves), pick(leaves)))

    def condition(self):
        register, bit = self.rng.choice(self.circuit.cregs), self.rng.choice(self.circuit.clbits)
        tuples = [(bit, self.rng.randrange(2)), (register, self.number(min(register.size + 1, 63)))]
        return self.rng.choice([*tuples, self.bool(1), self.bool(2)])

    def block(self, depth, in_loop):
        """A few statements. The variables that they declare end with the block."""
        places = list(self.places)
        for _ in range(self.rng.randint(1, 4)):
            simple = [self.gate, self.gate, self.measure, self.measure, self.store, self.declare]
            flows = [self.if_else, self.switch, self.for_loop, self.while_loop, self.permuted]
            if depth and self.rng.random() < 0.5:
                self.rng.choice(flows)(depth - 1, in_loop)
            else:
                self.rng.choice(simple)()
        if in_loop and self.rng.random() < 0.25:
            self.rng.choice([self.circuit.break_loop, self.circuit.continue_loop])()
        self.places = places

    def gate(self):
        a, b = self.rng.sample(self.circuit.qubits, 2)
        self.rng.choice([self.circuit.x] * 3 + [self.circuit.reset])(a)
        if self.rng.random() < 0.5:
            self.circuit.cx(a, b)
        if self.angles:
            self.circuit.rx(math.pi * self.rng.choice(self.angles), b)

    def measure(self):
        bits = self.rng.choice(self.circuit.cregs)
        self.circuit.measure(self.rng.choice(self.circuit.qubits), self.rng.choice(list(bits)))

    def store(self):
        target = self.rng.choice(self.places)
        if target.type.kind is types.Uint and self.rng.random() < 0.3:
            target = expr.index(target, self.index(target.type.width))
        is_bool = target.type.kind is types.Bool
        self.circuit.store(target, self.bool(2) if is_bool else self.uint(target.type.width, 2))

    def declare(self):
        value = self.rng.choice([self.bool(1), self.uint(self.rng.choice(WIDTHS), 1)])
        self.places.append(self.circuit.add_var(f"v{next(self.names)}", value))

    def if_else(self, depth, in_loop):
        with self.circuit.if_test(self.condition()) as otherwise:
            self.block(depth, in_loop)
        if self.rng.random() < 0.5:
            with otherwise:
                self.block(depth, in_loop)

    def switch(self, depth, in_loop):
        pick = self.rng.choice
        target = pick([*self.circuit.cregs, self.circuit.clbits[0], self.uint(2, 1), self.bool(1)])
        width = getattr(expr.lift(target).type, "width", 1)
        labels = list(dict.fromkeys(self.number(min(width, 63)) for _ in range(5)))
        with self.circuit.switch(target) as case:
            for some in filter(None, [labels[:1], labels[1:3], pick([[], [case.DEFAULT]])]):
                with case(*some):
                    self.block(depth, in_loop)

    def for_loop(self, depth, _):
        values = self.rng.choice([range(0), range(2), range(5, 0, -2), (1, 2, 1), (3, 3)])
        name, places, angles = f"i{next(self.names)}", list(self.places), list(self.angles)
        if HAS_VARIABLE_COUNTERS and self.rng.random() < 0.5:
            counter = expr.Var.new(name, types.Uint(self.rng.choice([3, 40])))
            # Qiskit lets the body of such a loop capture no other variable.
            self.places = [place for place in places if not place.standalone] + [counter] * 3
        else:
            counter = Parameter(name)
            self.angles.append(counter)
        with self.circuit.for_loop(values, counter):
            self.block(depth, True)
        self.places, self.angles = places, angles

    def while_loop(self, depth, _):
        iterations = self.circuit.add_var(f"n{next(self.names)}", expr.lift(0, types.Uint(2)))
        bounded = expr.less(iterations, self.rng.randint(1, 3))
        with self.circuit.while_loop(self.rng.choice([bounded, bounded, self.condition()])):
            self.circuit.store(iterations, expr.add(iterations, 1))
            self.block(depth, True)

    def permuted(self, depth, _):
        """A body with registers of its own, on a random choice of the bits around it."""
        registers = [ClassicalRegister(size, f"r{next(self.names)}") for size in (2, 1)]
        body = QuantumCircuit(QuantumRegister(2), *registers)
        Writer(self.rng, body, self.names).block(depth, False)
        qubits = self.rng.sample(self.circuit.qubits, 2)
        clbits = self.rng.choice([self.circuit.clbits[:3], self.rng.sample(self.circuit.clbits, 3)])
        flows = [BoxOp(body), IfElseOp((clbits[0], 0), body), ForLoopOp(range(2), None, body)]
        self.circuit.append(self.rng.choice(flows), qubits, clbits)


def random_program(rng):
    """A circuit on four qubits whose every shot has the same outcome."""
    sizes = {"a": 2, "b": rng.choice(WIDTHS), "out": 4}
    registers = [ClassicalRegister(size, name) for name, size in sizes.items()]
    circuit = QuantumCircuit(QuantumRegister(4), *registers)
    circuit.x(0)
    for bit in (*registers[0], *registers[1]):
        if rng.random() < 0.4:
            circuit.measure(0, bit)
    writer = Writer(rng, circuit)
    for _ in range(2):
        writer.block(3, False)
    if rng.random() < 0.8:
        circuit.measure(range(4), registers[2])
    return circuit
