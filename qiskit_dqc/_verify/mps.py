"""The matrix product state method: wide circuits, on inputs that keep the entanglement low.

Where consecutive gates share a wire, Aer would swap each partner over to the shared wire. Swapping
the shared wire past its partners instead serves a whole row of a Fourier transform for what one
gate would cost.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit
from qiskit.circuit.library import CXGate, SwapGate, XGate
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveMatrixProductState, SetMatrixProductState

from qiskit_dqc._circuits.qiskit_internals import append_unchecked
from qiskit_dqc._verify.budgets import ResourceLimits
from qiskit_dqc._verify.report import MethodNotApplicable
from qiskit_dqc._verify.thresholds import FIRST_BOND_CAP, FLIP_CHANCES, SUPERPOSED_QUBITS

GateOnWires = tuple[Instruction, Sequence[int]]

_SWAP_GATE = SwapGate()
# With more swaps than this for each gate, the gates are left for Aer to route.
_SWAPS_PER_GATE = 6

# Gates times the cube of the bond cap, which is what their time grows with.
_WORK_PER_BATCH = 2**21
_ZERO_SITE = (np.ones((1, 1), complex), np.zeros((1, 1), complex))
_X, _CX, _SWAP = (gate.to_matrix() for gate in (XGate(), CXGate(), SwapGate()))

# Aer's form: for each wire two matrices, and for each bond between wires its Schmidt coefficients.
Tensors = tuple[list[tuple[np.ndarray, np.ndarray]], list[np.ndarray]]


class FinalMps:
    """A state as right-canonical tensors [bit, left, right]. The first `width` are compared."""

    def __init__(
        self,
        sites: Sequence[np.ndarray],
        bonds: Sequence[np.ndarray],
        width: int,
        limits: ResourceLimits,
    ) -> None:
        self._sites = sites[:width]
        self._weights = [np.ones(1), *bonds][:width]
        self._limits = limits
        self._is_pure = not self._sites or self._sites[-1].shape[2] == 1

    def distance(self, other: FinalMps, measured: Sequence[int] = ()) -> float:
        """The distance of pure states as vectors, or else the relative one of density matrices."""
        if self._is_pure and other._is_pure and not measured:
            norms = np.sqrt(self._overlap(self) * other._overlap(other))
            closeness = self._overlap(other) / norms
            return float(np.sqrt(np.maximum(0.0, 2 - 2 * closeness)))
        log_overlap = self._log_trace(other, measured)
        log_purities = self._log_trace(self, measured), other._log_trace(other, measured)
        closeness = 2 * np.exp(log_overlap - np.logaddexp(*log_purities))
        return float(np.sqrt(np.maximum(0.0, 1 - closeness)))

    def marginals(self) -> np.ndarray:
        rows = [
            (site * weights[:, None]).reshape(2, -1)
            for site, weights in zip(self._sites, self._weights, strict=True)
        ]
        return np.array([row @ row.conj().T for row in rows])

    def _overlap(self, other: FinalMps) -> float:
        environment = np.ones((1, 1))
        for mine, theirs in zip(self._sites, other._sites, strict=True):
            environment = (mine.conj().transpose(0, 2, 1) @ environment @ theirs).sum(axis=0)
        return abs(environment[0, 0])

    def _log_trace(self, other: FinalMps, measured: Sequence[int]) -> float:
        """log tr(rho sigma), with the qubits `measured` dephased. It can be far below any float."""
        environment, log_scale = np.ones((1, 1, 1, 1)), 0.0
        dephased = set(measured)
        for position, (a, b) in enumerate(zip(self._sites, other._sites, strict=True)):
            self._limits.check_time()
            # A complex tensor with two bonds of each state, with room for eight copies of it.
            size = 128 * (max(a.shape[1:]) * max(b.shape[1:])) ** 2
            self._limits.check_memory(size, "Comparing two mixed matrix product states")
            bits = [slice(0, 1), slice(1, 2)] if position in dephased else [slice(0, 2)]
            environment = np.sum(
                [_absorb(_absorb(environment, a[s], b[s]), b[s], a[s]) for s in bits], axis=0
            )
            scale = np.abs(environment).max()
            if scale == 0:
                return -np.inf
            environment, log_scale = environment / scale, log_scale + np.log(scale)
        # What lies beyond the last site is traced out, which joins each state's own two bonds.
        with np.errstate(divide="ignore"):
            return log_scale + np.log(abs(np.einsum("abba", environment)))


def _absorb(environment: np.ndarray, ket: np.ndarray, bra: np.ndarray) -> np.ndarray:
    """Extend the first two bonds of `environment` by a site, and move them to the back."""
    partial = np.tensordot(environment, ket, (0, 1))
    return np.tensordot(partial, bra.conj(), ((0, 3), (1, 0)))


def with_swaps(gates: Sequence[GateOnWires]) -> list[GateOnWires]:
    """The same operation, with every wire back in its place after each row of gates."""
    routed: list[GateOnWires] = []
    for shared, row in _rows(gates):
        swapped = _route_row(shared, row) if len(row) > 2 else row
        routed += swapped if len(swapped) <= (1 + _SWAPS_PER_GATE) * len(row) else row
    return routed


def _rows(gates: Sequence[GateOnWires]) -> Iterator[tuple[int, Sequence[GateOnWires]]]:
    """Split into longest runs of two-wire gates that share a wire. Other gates stand alone."""
    start = 0
    while start < len(gates):
        common, end = set(gates[start][1]), start + 1
        while end < len(gates) and len(gates[start][1]) == len(gates[end][1]) == 2:
            if common.isdisjoint(gates[end][1]):
                break
            common.intersection_update(gates[end][1])
            end += 1
        yield min(common), gates[start:end]
        start = end


def _route_row(shared: int, row: Sequence[GateOnWires]) -> list[GateOnWires]:
    placed: list[GateOnWires] = []
    here = shared

    def go_to(target: int) -> None:
        nonlocal here
        direction = 1 if target > here else -1
        placed.extend((_SWAP_GATE, (p, p + direction)) for p in range(here, target, direction))
        here = target

    for instruction, wires in row:
        (other,) = set(wires) - {shared}
        rank = other - (other > shared)  # Its place among all wires but the shared one.
        go_to(rank if here <= rank else rank + 1)
        there = rank + (here == rank)
        placed.append((instruction, (here, there) if wires[0] == shared else (there, here)))
    go_to(shared)
    return placed


class MatrixProductMethod:
    """Draws inputs that are sums of a few basis states.

    The first few qubits are in superposition, and every other one holds a random parity of them,
    flipped or not. That stays cheap under arithmetic and Fourier transforms. Unlike a single basis
    state it shows phases, since each qubit is 0 in half the terms and 1 in half.
    """

    name = "matrix_product_state"
    rounds = len(FLIP_CHANCES)
    inputs_reach_everything = False
    inputs_description = (
        f"that are each a sum of {2**SUPERPOSED_QUBITS} random basis states: a fault that "
        "touches few basis states, such as one behind many controls, can be missed"
    )

    def __init__(self, width: int, max_bond: int, limits: ResourceLimits) -> None:
        self._max_bond = max_bond
        self._width = max(width, 1)
        self._limits = limits

    def draw_input(self, rng: np.random.Generator, number: int) -> Tensors:
        state = self.start(self.zero_input())
        superposed = range(min(SUPERPOSED_QUBITS, self._width))
        for wire in superposed:
            # Near pi/4, so that all terms weigh about the same.
            angle, phase = rng.uniform(0.65, 0.75), np.exp(2j * np.pi * rng.random())
            a, b = np.cos(angle), np.sin(angle)
            state.apply(np.array([[a, -b], [b * phase, a * phase]]), [wire])
        nearest: dict[int, list[int]] = {}  # For each parity, wires whose sum it is.
        for wire in range(len(superposed), self._width):
            parity = int(rng.integers(1, 1 << len(superposed)))
            for source in nearest.get(parity, [bit for bit in superposed if parity >> bit & 1]):
                state.apply(_CX, [source, wire])
            nearest[parity] = [wire]
        flips = rng.random(self._width) < FLIP_CHANCES[number % len(FLIP_CHANCES)]
        for wire in np.flatnonzero(flips).tolist():
            state.apply(_X, [wire])
        return state.tensors()

    def zero_input(self) -> Tensors:
        return [_ZERO_SITE] * self._width, [np.ones(1)] * (self._width - 1)

    def start(self, input_state: Tensors) -> MatrixProductState:
        return MatrixProductState(input_state, self._max_bond, self._limits)


class MatrixProductState:
    """Collects gates, and has Aer run them whenever the state is needed. It never truncates."""

    def __init__(self, tensors: Tensors, max_bond: int, limits: ResourceLimits) -> None:
        self._max_bond = max_bond
        self._sites, self._bonds = list(tensors[0]), list(tensors[1])
        self._limits = limits
        self._waiting: list[GateOnWires] = []
        # Aer's own estimate of the memory ignores the cap, and would refuse most wide circuits.
        self._simulator = AerSimulator(
            method="matrix_product_state", fusion_enable=False, max_memory_mb=-1
        )
        self._cap = FIRST_BOND_CAP

    def apply(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        self._waiting.append((Instruction("unitary", len(wires), 0, [matrix]), wires))

    def chance_of_one(self, wire: int) -> float:
        return float(self.marginal(wire)[1, 1].real)

    def marginal(self, wire: int) -> np.ndarray:
        self._flush()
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

    def finish(self, wires: Sequence[int], cleared: Sequence[int]) -> FinalMps:
        """Swap the state of each of `wires` into place, so that any two final states line up."""
        holder = list(wires)
        for position in range(len(holder)):
            if (wire := holder[position]) != position:
                self.apply(_SWAP, [position, wire])
                if position in holder:
                    holder[holder.index(position)] = wire
                holder[position] = position
        self._flush()
        sites = [self._weighted(wire) for wire in range(len(self._sites))]
        return FinalMps(sites, self._bonds, len(wires), self._limits)

    def tensors(self) -> Tensors:
        self._flush()
        return self._sites, self._bonds

    def _flush(self) -> None:
        """Run the waiting gates, in batches between which the time limit is checked."""
        gates, done = with_swaps(self._waiting), 0
        while done < len(gates):
            self._limits.check_time()
            batch = gates[done : done + max(1, _WORK_PER_BATCH // self._cap**3)]
            if self._run(batch):
                done += len(batch)
            else:
                self._raise_cap()
        self._waiting = []

    def _weighted(self, wire: int) -> np.ndarray:
        site = np.array(self._sites[wire])
        return site * self._bonds[wire] if wire < len(self._bonds) else site

    def _raise_cap(self) -> None:
        if self._cap >= self._max_bond:
            raise MethodNotApplicable(
                f"The state is too entangled for a matrix product state of bond size {self._cap}."
            )
        self._cap *= 2
        # Two complex matrices for each site, with room for eight copies of the state.
        size = 8 * 32 * len(self._sites) * self._cap**2
        self._limits.check_memory(size, f"A matrix product state of bond size {self._cap}")

    def _run(self, batch: Sequence[GateOnWires]) -> bool:
        """Advance the state, unless that would cut a bond down to the cap."""
        width = len(self._sites)
        circuit = QuantumCircuit(width)
        qubits = circuit.qubits
        append_unchecked(circuit, SetMatrixProductState((self._sites, self._bonds)), qubits, [])
        for instruction, wires in batch:
            on = [qubits[wire] for wire in wires]
            append_unchecked(circuit, CircuitInstruction(instruction, on))
        append_unchecked(circuit, SaveMatrixProductState(width, label="state"), qubits, [])
        # Aer truncates silently, so run under two caps. They agree only if neither was reached.
        sites, bonds = self._result(circuit, self._cap)
        other_sites, _ = self._result(circuit, self._cap + 1)
        if not all(map(np.array_equal, sites, other_sites)):
            return False
        self._sites, self._bonds = list(sites), list(bonds)
        return True

    def _result(self, circuit: QuantumCircuit, cap: int) -> Tensors:
        job = self._simulator.run(circuit, shots=1, matrix_product_state_max_bond_dimension=cap)
        result = job.result()
        if not result.success:
            raise MethodNotApplicable(f"Aer's matrix product state failed: {result.status.strip()}")
        return result.data(0)["state"]
