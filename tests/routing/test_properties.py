"""Random circuits on random coupling maps."""

from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from tests.support.checks import data_slots
from tests.support.coupling import check_routed, coupled_networks

GATES = {
    1: [("h", 0), ("t", 0), ("sx", 0), ("ry", 1)],
    2: [("cx", 0), ("cz", 0), ("swap", 0), ("iswap", 0), ("cp", 1), ("rxx", 1), ("cry", 1)],
    3: [("ccx", 0), ("cswap", 0), ("ccz", 0)],
}


def add_gate(draw, circuit, angles):
    size = min(draw(st.sampled_from([1, 2, 2, 2, 3])), circuit.num_qubits)
    name, count = draw(st.sampled_from(GATES[size]))
    on = draw(st.permutations(range(circuit.num_qubits)))[:size]
    getattr(circuit, name)(*[draw(angles) for _ in range(count)], *on)


def add_steps(draw, circuit, count, depth=0, in_loop=False):
    qubits, clbits = st.integers(0, circuit.num_qubits - 1), st.integers(0, 1)
    kinds = ["gate"] * 5 + ["measure", "reset", "barrier"] + ["if", "else", "for"] * (depth < 2)
    for _ in range(count):
        kind = draw(st.sampled_from(kinds + ["jump"] * 2 * in_loop))
        if kind == "gate":
            add_gate(draw, circuit, st.floats(0.2, 3))
        elif kind in ("measure", "reset"):
            circuit.measure(qubit := draw(qubits), draw(clbits))
            if kind == "reset":
                circuit.reset(qubit)
        elif kind == "barrier":
            circuit.barrier(sorted(draw(st.sets(qubits, min_size=1))))
        elif kind == "for":
            with circuit.for_loop(range(2)):
                add_steps(draw, circuit, draw(st.integers(1, 4)), depth + 1, True)
        else:
            with circuit.if_test((circuit.clbits[draw(clbits)], draw(clbits))) as otherwise:
                add_steps(draw, circuit, draw(st.integers(1, 2)), depth + 1)
                if kind == "jump":
                    draw(st.sampled_from([circuit.break_loop, circuit.continue_loop]))()
            if kind == "else":
                with otherwise:
                    add_steps(draw, circuit, 1, depth + 1, in_loop)


@st.composite
def cases(draw, dynamic):
    network = draw(coupled_networks())
    data = data_slots(network)
    width = max(2, min(len(data), 6) - draw(st.integers(0, 2)))
    circuit = QuantumCircuit(width, 2, global_phase=0.3)
    if dynamic:
        add_steps(draw, circuit, draw(st.integers(3, 8)))
    else:
        angles = st.floats(0.2, 3) | st.just(Parameter("angle"))
        for _ in range(draw(st.integers(4, 16))):
            add_gate(draw, circuit, angles)
    layout = draw(st.none() | st.permutations(data).map(lambda slots: slots[:width]))
    return circuit, network, {"initial_layout": layout, "restore_layout": draw(st.booleans())}


@settings(derandomize=True, deadline=None, max_examples=50)
@given(cases(dynamic=False))
def test_gates_on_random_coupling_maps(case):
    circuit, network, options = case
    check_routed(circuit, network, **options)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(cases(dynamic=True))
def test_dynamic_circuits_on_random_coupling_maps(case):
    circuit, network, options = case
    check_routed(circuit, network, **options)
