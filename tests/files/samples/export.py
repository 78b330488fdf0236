"""Makes the samples in this folder with the exporters of other tools.

Run `python export.py TOOL...` where those tools are installed. The tests need none of them.

Beside a circuit of gates goes a JSON file with the tool's version and the state that the tool's
own matrix makes of `input_state()`. Circuits with measurements have a certain outcome, which the
tests state.
"""

import json
import random
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np

WIDTH = 5
RANDOM = random.Random(1)


def input_state():
    """A state with no symmetry. As in Qiskit, qubit 0 is the lowest bit of the index."""
    index = np.arange(2**WIDTH)
    state = (index + 8) * np.exp(1j * index**2)
    return state / np.linalg.norm(state)


def angles(count):
    return [round(RANDOM.uniform(-7, 7), 3) for _ in range(count)]


def qubits(count):
    return RANDOM.sample(range(WIDTH), count)


def unitary(width):
    parts = np.array([RANDOM.gauss(0, 1) for _ in range(2 * 4**width)]).reshape(2, 2**width, -1)
    return np.linalg.qr(parts[0] + 1j * parts[1])[0]


def little_endian(matrix):
    """The matrix of a tool whose qubit 0 is the highest bit of the index."""
    order = [int(f"{index:0{WIDTH}b}"[::-1], 2) for index in range(2**WIDTH)]
    return np.asarray(matrix)[np.ix_(order, order)]


def cirq_gates():
    import cirq

    powers = "X Y Z H CZ CX CY SWAP ISWAP XX YY ZZ CCX CCY CCZ"
    gates = [getattr(cirq, name) ** power for name in powers.split() for power in (1, *angles(1))]
    gates += [gate**power for gate in (cirq.X, cirq.Y, cirq.S, cirq.Z) for power in (0.5, -0.5)]
    gates += [make(*angles(1)) for make in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens)]
    gates += [
        cirq.PhasedXPowGate(phase_exponent=0.31, exponent=power) for power in (0.5, -0.5, 0.77)
    ]
    gates += [
        cirq.I,
        cirq.CSWAP,
        cirq.H.controlled(),
        cirq.X.controlled(3, control_values=[1, 0, 1]),
        cirq.FSimGate(*angles(2)),
        cirq.PhasedFSimGate(*angles(5)),
        cirq.PhasedISwapPowGate(phase_exponent=0.13, exponent=0.41),
        cirq.PhasedXZGate(x_exponent=0.2, z_exponent=0.7, axis_phase_exponent=-0.4),
        cirq.MatrixGate(unitary(1)),
        cirq.MatrixGate(unitary(2)),
        cirq.DiagonalGate(angles(4)),
        cirq.QuantumFourierTransformGate(3),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZ"), exponent_neg=0.3),
        cirq.GlobalPhaseGate(1j),
    ]
    return [gate(*map(cirq.LineQubit, qubits(cirq.num_qubits(gate)))) for gate in gates]


def cirq_export(gates, qasm_version):
    import cirq

    circuit, order = cirq.Circuit(gates), cirq.LineQubit.range(WIDTH)
    text = circuit.to_qasm(qubit_order=order, version=qasm_version, precision=13)
    return text, little_endian(circuit.unitary(order))


def cirq_samples():
    import cirq
    import sympy

    gates = cirq_gates()
    a, b, c, d = cirq.LineQubit.range(4)
    start = [
        cirq.X(a),
        cirq.measure(a, key="one"),
        cirq.measure(b, key="zero"),
        cirq.reset(a),
        cirq.X(b).with_classical_controls("one"),
        cirq.X(c).with_classical_controls("zero"),
        cirq.CX(b, d).with_classical_controls(sympy.Eq(sympy.Symbol("zero"), 0)),
    ]
    only_in_3 = [
        cirq.measure(c, d, key="pair"),
        cirq.X(a).with_classical_controls("pair", "one"),
        cirq.X(b).with_classical_controls("one", "zero"),
    ]
    end = cirq.measure(a, b, c, d, key="the end", invert_mask=(False, False, True))
    for number, middle in ((2, []), (3, only_in_3)):
        yield f"cirq_gates_{number}", *cirq_export(gates, f"{number}.0")
        circuit = cirq.Circuit(start, middle, end, strategy=cirq.InsertStrategy.NEW)
        yield f"cirq_conditions_{number}", circuit.to_qasm(version=f"{number}.0"), None


def pennylane_gates():
    import pennylane as qml

    names = """Identity Hadamard PauliX PauliY PauliZ S T SX CNOT CZ CY CH SWAP ISWAP SISWAP ECR
        CSWAP Toffoli CCZ RX RY RZ PhaseShift Rot U1 U2 U3 CRX CRY CRZ CRot ControlledPhaseShift
        CPhaseShift00 CPhaseShift01 CPhaseShift10 IsingXX IsingYY IsingZZ IsingXY PSWAP
        SingleExcitation SingleExcitationPlus SingleExcitationMinus DoubleExcitation
        OrbitalRotation FermionicSWAP"""
    kinds = [getattr(qml, name) for name in names.split()]
    return [kind(*angles(kind.num_params), wires=qubits(kind.num_wires or 1)) for kind in kinds] + [
        qml.adjoint(qml.S(1)),
        qml.adjoint(qml.T(3)),
        qml.GlobalPhase(0.3),
        qml.GlobalPhase(-1.1, wires=[3, 0]),
        qml.ctrl(qml.GlobalPhase(0.7), control=2),
        qml.MultiRZ(0.9, wires=qubits(3)),
        qml.PauliRot(1.3, "XYZ", wires=qubits(3)),
        qml.MultiControlledX(wires=qubits(4), control_values=[1, 0, 1]),
        qml.QubitUnitary(unitary(1), wires=qubits(1)),
        qml.QubitUnitary(unitary(2), wires=qubits(2)),
        qml.QFT(wires=qubits(3)),
    ]


def pennylane_export(gates):
    import pennylane as qml

    tape, wires = qml.tape.QuantumScript(gates), qml.wires.Wires(range(WIDTH))
    text = qml.to_openqasm(tape, wires=wires, measure_all=False)
    return text, little_endian(qml.matrix(tape, wire_order=wires))


def pennylane_samples():
    import pennylane as qml

    yield "pennylane_gates", *pennylane_export(pennylane_gates())

    @qml.qnode(qml.device("default.qubit", wires=4))
    def circuit():
        qml.X(1)
        zero, one = qml.measure(0), qml.measure(1)
        qml.Barrier(wires=[0, 1])
        qml.cond(zero, qml.X)(2)
        qml.cond(one, qml.CNOT)([1, 3])
        qml.cond(one, qml.GlobalPhase)(0.4)
        qml.cond(one, qml.RY)(np.pi, 0)
        return qml.probs(wires=range(4))

    yield "pennylane_conditions", qml.to_openqasm(circuit, wires=qml.wires.Wires(range(4)))(), None


def braket_gates(**modifiers):
    from braket.circuits import Gate, Instruction

    names_by_angles = [
        "H I X Y Z S Si T Ti V Vi CNot Swap ISwap CV CY CZ ECR CCNot CSwap",
        """GPhase Rx Ry Rz PhaseShift PSwap XY CPhaseShift CPhaseShift00 CPhaseShift01
        CPhaseShift10 XX YY ZZ GPi GPi2""",
        "PRx",
        "U MS",
    ]
    gates = [
        getattr(Gate, name)(*angles(count))
        for count, names in enumerate(names_by_angles)
        for name in names.split()
    ]
    if not modifiers:  # Braket leaves the modifiers of a matrix out of its export.
        gates += [Gate.Unitary(unitary(width)) for width in (1, 2)]
        gates.append(Gate.Unitary(np.diag([1, 1j, -1, -1j, 1, 1, 1, -1])[[1, 2, 3, 4, 5, 6, 7, 0]]))
    controls = len(modifiers.get("control_state", ""))
    instructions = []
    for gate in gates:
        on = qubits(controls + gate.qubit_count)
        instructions.append(Instruction(gate, on[controls:], control=on[:controls], **modifiers))
    return instructions


def braket_text(circuit, reference="VIRTUAL"):
    from braket.circuits import serialization

    kind = serialization.QubitReferenceType[reference]
    properties = serialization.OpenQASMSerializationProperties(kind)
    return circuit.to_ir(serialization.IRType.OPENQASM, properties).source


def braket_export(gates):
    from braket.circuits import Circuit

    circuit = Circuit().i(range(WIDTH)).add(gates)
    return braket_text(circuit), little_endian(circuit.to_unitary())


def braket_mixed_controls():
    """Under `ctrl @ negctrl @`, Braket's `to_unitary` and its simulator disagree with each other.

    So the matrix is that of two plain controls, with X gates around the second.
    """
    from braket.circuits import Circuit, Instruction

    gates, plain = braket_gates(control_state="10"), Circuit()
    for gate in gates:
        closed = Instruction(gate.operator, gate.target, control=gate.control)
        plain.x(gate.control[1]).add(closed).x(gate.control[1])
    return braket_export(gates)[0], little_endian(plain.to_unitary())


def braket_samples():
    from braket.circuits import Circuit, FreeParameter, Observable

    yield "braket_gates", *braket_export(braket_gates())
    yield "braket_controls", *braket_mixed_controls()
    yield "braket_roots", *braket_export(braket_gates(control_state="1", power=0.37))
    yield "braket_inverses", *braket_export(braket_gates(control_state="0", power=-2))

    native = Circuit().prx(0, 0.3, 0.5).cz(0, 4).gpi2(3, 1.1).ms(4, 3, 0.2, 0.9).xy(2, 1, 0.6)
    boxed = Circuit().add_verbatim_box(native).barrier([0, 1]).measure([4, 0])
    yield "braket_verbatim", braket_text(boxed, "PHYSICAL"), little_endian(native.to_unitary())

    alpha, beta = FreeParameter("alpha"), FreeParameter("beta")
    free = Circuit().h(range(WIDTH)).rx(0, 2 * alpha).xy(0, 3, alpha - beta / 3).gpi(1, beta)
    free.ms(4, 1, alpha, beta, alpha * beta).pswap(2, 0, beta**2).cphaseshift01(3, 2, -alpha)
    bound = free(alpha=0.4, beta=-1.3)
    yield "braket_parameters", braket_text(free), little_endian(bound.to_unitary())

    results = Circuit().h(range(WIDTH)).cnot(0, 4).t(4)
    matrix = little_endian(results.to_unitary())
    results.probability([0, 1]).expectation(Observable.X() @ Observable.Z(), [0, 4]).state_vector()
    results.amplitude(["00000"]).variance(Observable.Hermitian(np.array([[1, 1j], [-1j, 0]])), 2)
    yield "braket_results", braket_text(results), matrix
    yield "braket_noise", braket_text(Circuit().h(0).cnot(0, 1).bit_flip(1, 0.1)), None


def pytket_gates(header):
    from pytket.circuit import Op, OpType

    names_by_angles = [
        """noop X Y Z H S Sdg T Tdg V Vdg SX SXdg CX CY CZ CH CV CVdg CSX CSXdg CS CSdg SWAP ECR
        ISWAPMax ZZMax CCX CSWAP BRIDGE""",
        "Rx Ry Rz U1 CRx CRy CRz CU1 XXPhase YYPhase ZZPhase XXPhase3 ISWAP ESWAP",
        "U2 PhasedISWAP FSim" + ("" if header == "qelib1" else " PhasedX"),
        "U3 TK1 CU3 TK2",
    ]
    ops = [
        Op.create(OpType[name], angles(count))
        for count, names in enumerate(names_by_angles)
        for name in names.split()
    ]
    gates = [(op.type, op.params, qubits(op.n_qubits)) for op in ops]
    return gates + [(OpType.CnX, [], qubits(width)) for width in (4, 5)]


def pytket_export(gates, header):
    from pytket import Circuit
    from pytket.qasm import circuit_to_qasm_str

    circuit = Circuit(WIDTH)
    for gate in gates:
        circuit.add_gate(*gate)
    matrix = little_endian(circuit.get_unitary())
    circuit.add_barrier([0, 3])
    if header == "hqslib1_dev":
        for data, on in (("order2", [1, 0]), ("group3", [4, 2, 1]), ("sleep(0.5)", [3])):
            circuit.add_barrier(on, data=data)
    return circuit_to_qasm_str(circuit, header), matrix


def pytket_samples():
    from pytket import Circuit
    from pytket.circuit import logic_exp
    from pytket.qasm import circuit_to_qasm_str

    for header in ("qelib1", "hqslib1", "hqslib1_dev"):
        yield f"pytket_{header}", *pytket_export(pytket_gates(header), header)

    circuit = Circuit(6)
    a, b, out = (circuit.add_c_register(*shape) for shape in (("a", 2), ("b", 2), ("out", 6)))
    circuit.X(1).Measure(circuit.qubits[0], a[0]).Measure(circuit.qubits[1], a[1]).Reset(1)
    circuit.X(0, condition=a[1]).X(1, condition=logic_exp.reg_lt(a, 2))
    circuit.CX(0, 2, condition=logic_exp.reg_geq(a, 1)).X(3, condition=logic_exp.reg_neq(a, 2))
    for qubit in range(4):
        circuit.Measure(circuit.qubits[qubit], out[qubit])
    yield "pytket_conditions", circuit_to_qasm_str(circuit, "hqslib1"), None
    circuit.add_c_setreg(1, b)
    circuit.X(4, condition=a[0] ^ a[1]).X(5, condition=logic_exp.reg_eq(a & b, 2))
    for qubit in (4, 5):
        circuit.Measure(circuit.qubits[qubit], out[qubit])
    yield "pytket_assignments", circuit_to_qasm_str(circuit, "hqslib1"), None


def qiskit_gates():
    from qiskit.circuit import Gate, library
    from qiskit.quantum_info import Operator

    standard = library.get_standard_gate_name_mapping().values()
    gates = [
        getattr(gate, "base_class", type(gate))(*angles(len(gate.params)))
        for gate in standard
        if isinstance(gate, Gate) and gate.num_qubits
    ]
    gates += [
        library.C3XGate(),
        library.C4XGate(),
        library.MCPhaseGate(0.7, 3),
        library.CCXGate(ctrl_state=1),
        Operator(unitary(2)).to_instruction(),
    ]
    return [(gate, qubits(gate.num_qubits)) for gate in gates]


def qiskit_export(gates, dumps):
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Operator

    circuit = QuantumCircuit(WIDTH)
    for gate in gates:
        circuit.append(*gate)
    return dumps(circuit), Operator(circuit).data


def qiskit_samples():
    from qiskit import qasm2, qasm3

    gates = qiskit_gates()
    yield "qiskit_gates_2", *qiskit_export(gates, qasm2.dumps)
    yield "qiskit_gates_3", *qiskit_export(gates, qasm3.dumps)


def terra_samples():
    from qiskit import QuantumCircuit

    # For `ecr` this exporter defines `rzx` twice, with two bodies.
    gates = [(gate, on) for gate, on in qiskit_gates() if gate.name != "ecr"]
    yield "terra_gates", *qiskit_export(gates, QuantumCircuit.qasm)


TOOLS = {
    "cirq-core": cirq_samples,
    "pennylane": pennylane_samples,
    "amazon-braket-sdk": braket_samples,
    "pytket": pytket_samples,
    "qiskit": qiskit_samples,
    "qiskit-terra": terra_samples,
}


def main(tools):
    for tool in tools:
        RANDOM.seed(1)
        made_by = f"{tool} {version(tool)}"
        for name, text, matrix in TOOLS[tool]():
            path = Path(__file__).with_name(name)
            path.with_suffix(".qasm").write_text(text)
            facts = {"tool": made_by}
            if matrix is not None:
                state = (matrix @ input_state()).round(12)
                facts |= {"real": state.real.tolist(), "imag": state.imag.tolist()}
            path.with_suffix(".json").write_text(json.dumps(facts) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
