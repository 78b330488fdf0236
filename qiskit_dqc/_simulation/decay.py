"""The relaxation of waiting qubits. Importing this module loads Aer."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._estimates.figures import Figures, MissingFigure
from qiskit_dqc._estimates.instructions import plain_instructions
from qiskit_dqc._estimates.schedule import Scheduler
from qiskit_dqc._estimates.waits import (
    NO_WAITS,
    Wait,
    Waits,
    waits_in,
    with_while_loops_holding_all,
)
from qiskit_dqc._network import Network
from qiskit_dqc._network.noise import has_decay
from qiskit_dqc._simulation.aer_program import AerProgram
from qiskit_dqc._simulation.noise import relaxation
from qiskit_dqc._support.errors import DistributionError


class DecayWriter:
    """Finds the waits of a circuit in native gates, and writes the noise of each.

    Attributes:
        has_written: Whether any qubit decays.
        repeats_noise: Whether one does so in a while loop.
        is_clifford: Whether the stabilizer method can run all of that noise.
    """

    def __init__(self, circuit: QuantumCircuit, network: Network, program: AerProgram) -> None:
        self._circuit, self._program = circuit, program
        self._figures = Figures(network) if has_decay(network) else None
        self.has_written = self.repeats_noise = False
        self.is_clifford = True

    def waits(self) -> Waits:
        if self._figures is None:
            return NO_WAITS
        scheduler = Scheduler(self._figures, self._figures.known_seconds, with_slots=True)
        try:
            items = with_while_loops_holding_all(plain_instructions(self._circuit), scheduler)
            # No result can show what happens after a qubit's last instruction.
            return waits_in(items, scheduler)._replace(at_end=())
        except MissingFigure as missing:
            raise DistributionError(
                f"The decay of waiting qubits in {self._circuit.name!r} cannot be simulated, as "
                f"{missing}: give that figure, or leave out t1 and t2."
            ) from None

    def write(self, waits: Sequence[Wait], in_while_loop: bool) -> None:
        for qubit, seconds in waits:
            assert self._figures is not None
            t1, t2 = self._figures.coherence(qubit)
            # Equal waits differ by rounding, and Aer is slow to build each channel.
            noise = relaxation(t1, t2, float(f"{seconds:.9g}"))
            self._program.append(noise, [self._circuit.qubits[qubit]])
            self.has_written = True
            self.repeats_noise |= in_while_loop
            self.is_clifford &= t2 <= t1
