"""The matrix product state method: wide circuits, on inputs that keep the entanglement low."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState, SetMatrixProductState

from qiskit_dqc._verify.budget import Budget
from qiskit_dqc._verify.chain import Chain
from qiskit_dqc._verify.report import OutOfReach
from qiskit_dqc._verify.walks import Placed, with_walks

_LEAST_BOND = 16
_FREE_BITS = 2
_FLIP_CHANCES = (0.5, 0.5, 0.25, 0.0, 0.5, 0.1, 0.5, 0.25)
_ZERO_SITE = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
_X = np.array([[0, 1], [1, 0]], complex)
_CX = np.eye(4, dtype=complex)[[0, 3, 2, 1]]
_SWAP = np.eye(4, dtype=complex)[[0, 2, 1, 3]]

# Aer's form: for each wire two matrices, and for each bond between wires its Schmidt coefficients.
Tensors = tuple[list[tuple[np.ndarray, np.ndarray]], list[np.ndarray]]


class MatrixProductMethod:
    """In each input the first few qubits are in superposition, and every other one holds a random
    parity of them, flipped or not.

    That is a sum of a few basis states, so it stays cheap under arithmetic and Fourier transforms.
    Unlike a single basis state, it shows phases: each qubit is 0 in half the terms, and 1 in half.
    """

    name = "matrix_product_state"
    rounds = len(_FLIP_CHANCES)
    inputs_reach_everything = False

    def __init__(self, width: int, most_bond: int, budget: Budget) -> None:
        self._most_bond = most_bond
        self._width = max(width, 1)
        self._budget = budget

    def draw_input(self, rng: np.random.Generator, number: int) -> Tensors:
        state = self.start(([_ZERO_SITE] * self._width, [np.ones(1)] * (self._width - 1)))
        free = range(min(_FREE_BITS, self._width))
        for wire in free:
            angle, phase = rng.uniform(0.65, 0.75), np.exp(2j * np.pi * rng.random())
            a, b = np.cos(angle), np.sin(angle)
            state.apply(np.array([[a, -b], [b * phase, a * phase]]), [wire])
        nearest: dict[int, list[int]] = {}  # For each parity, wires whose sum it is.
        for wire in range(len(free), self._width):
            parity = int(rng.integers(1, 1 << len(free)))
            for source in nearest.get(parity, [bit for bit in free if parity >> bit & 1]):
                state.apply(_CX, [source, wire])
            nearest[parity] = [wire]
        flips = rng.random(self._width) < _FLIP_CHANCES[number % len(_FLIP_CHANCES)]
        for wire in np.flatnonzero(flips).tolist():
            state.apply(_X, [wire])
        return state.tensors()

    def start(self, drawn: Tensors) -> MatrixProductState:
        return MatrixProductState(drawn, self._most_bond, self._budget)

    def describe_inputs(self) -> str:
        return (
            f"that are each a sum of {2**_FREE_BITS} random basis states: a fault that touches few "
            "basis states, such as one behind many controls, can be missed"
        )


class MatrixProductState:
    """Collects gates, and has Aer run them whenever the state is needed. It never truncates."""

    def __init__(self, tensors: Tensors, most_bond: int, budget: Budget) -> None:
        self._most_bond = most_bond
        self._sites, self._bonds = list(tensors[0]), list(tensors[1])
        self._budget = budget
        self._waiting: list[Placed] = []
        # Aer's own estimate of the memory ignores the cap, and would refuse most wide circuits.
        self._simulator = AerSimulator(
            method="matrix_product_state", fusion_enable=False, max_memory_mb=-1
        )
        self._cap = _LEAST_BOND

    def apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        self._waiting.append((Instruction("unitary", len(wires), 0, [matrix]), wires))

    def chance_of_one(self, wire: int) -> float:
        return float(self.marginal(wire)[1, 1].real)

    def marginal(self, wire: int) -> np.ndarray:
        self.tensors()
        site = self._weighted(wire)
        rows = (site * self._bonds[wire - 1][:, None] if wire else site).reshape(2, -1)
        return rows @ rows.conj().T / np.vdot(rows, rows)

    def project(self, wire: int, bra: np.ndarray) -> None:
        # Unlike after a matrix, Aer restores the canonical form after a Kraus operator.
        self._waiting.append((Instruction("kraus", 1, 0, [np.array([bra, [0, 0]])]), [wire]))

    def make_room(self, lost: list[int]) -> list[int]:
        self._sites.append(_ZERO_SITE)
        self._bonds.append(np.ones(1))
        return [len(self._sites) - 1]

    def finish(self, wires: Sequence[int], cleared: Sequence[int]) -> Chain:
        """Swap the state of each of `wires` into place, so that any two chains line up."""
        holder = list(wires)
        for position in range(len(holder)):
            if (wire := holder[position]) != position:
                self.apply(_SWAP, [position, wire])
                if position in holder:
                    holder[holder.index(position)] = wire
                holder[position] = position
        self.tensors()
        sites = [self._weighted(wire) for wire in range(len(self._sites))]
        return Chain(sites, self._bonds, len(wires), self._budget)

    def tensors(self) -> Tensors:
        """Run the gates that wait, in batches short enough to keep an eye on the clock."""
        gates, done = with_walks(self._waiting), 0
        while done < len(gates):
            self._budget.check_time()
            batch = gates[done : done + max(1, 2**21 // self._cap**3)]
            if self._run(batch):
                done += len(batch)
            else:
                self._raise_cap()
        self._waiting = []
        return self._sites, self._bonds

    def _weighted(self, wire: int) -> np.ndarray:
        site = np.array(self._sites[wire])
        return site * self._bonds[wire] if wire < len(self._bonds) else site

    def _raise_cap(self) -> None:
        if self._cap >= self._most_bond:
            raise OutOfReach(
                f"The state is too entangled for a matrix product state of bond size {self._cap}."
            )
        self._cap *= 2
        size = 8 * 32 * len(self._sites) * self._cap**2
        self._budget.check_memory(size, f"A matrix product state of bond size {self._cap}")

    def _run(self, batch: Sequence[Placed]) -> bool:
        """Advance the state, unless that would cut a bond down to the cap."""
        width = len(self._sites)
        circuit = QuantumCircuit(width)
        qubits = circuit.qubits
        circuit._append(SetMatrixProductState((self._sites, self._bonds)), qubits, [])
        for instruction, wires in batch:
            circuit._append(CircuitInstruction(instruction, [qubits[wire] for wire in wires]))
        circuit._append(SaveMatrixProductState(width, label="state"), qubits, [])
        # Aer truncates without a word. A cap that was never reached makes no difference.
        (sites, bonds), (other_sites, _) = (self._result(circuit, self._cap + k) for k in (0, 1))
        if not all(map(np.array_equal, sites, other_sites)):
            return False
        self._sites, self._bonds = list(sites), list(bonds)
        return True

    def _result(self, circuit: QuantumCircuit, cap: int) -> Tensors:
        job = self._simulator.run(circuit, shots=1, matrix_product_state_max_bond_dimension=cap)
        result = job.result()
        if not result.success:
            raise OutOfReach(f"Aer's matrix product state failed: {result.status.strip()}")
        return result.data(0)["state"]
