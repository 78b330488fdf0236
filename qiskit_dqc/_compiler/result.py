"""What `distribute` returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qiskit_dqc._circuits.annotations import has_notes, has_zero_start
from qiskit_dqc._circuits.stim_input import check_stim
from qiskit_dqc._compiler.programs import program_files_of, programs_of
from qiskit_dqc._compiler.term_order import METADATA_KEY
from qiskit_dqc._custom.plan import Plan, public_plan
from qiskit_dqc._emit.assemble import Added
from qiskit_dqc._estimates.activity import activity_of
from qiskit_dqc._estimates.estimates import Estimates, estimate, peak_replicas
from qiskit_dqc._estimates.run_model import RunModel
from qiskit_dqc._estimates.schedule import ScheduledPair, schedule_of
from qiskit_dqc._network import Network, topology_of
from qiskit_dqc._placement.budgets import pairs_per_run
from qiskit_dqc._placement.report import PlacementReport
from qiskit_dqc._plan import model
from qiskit_dqc._plan.finish import with_prompt_drops
from qiskit_dqc._plan.model import Window
from qiskit_dqc._program.model import Program
from qiskit_dqc._support.checks import is_one_of
from qiskit_dqc._support.disk import checked_path
from qiskit_dqc._support.errors import DistributionError
from qiskit_dqc._support.wording import as_ranges, counted, printable

if TYPE_CHECKING:
    import numpy as np
    import stim
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

PICTURE_KINDS = ("timeline", "schedule", "circuit", "network")
_MOST_LINES = 16
"""Longer lists are cut, so that a summary fits a screen."""


@dataclass(frozen=True, repr=False, kw_only=True)
class DistributionResult:
    """What `distribute` returns: a distributed circuit, and what it costs. `print` sums it up.

    Attributes:
        circuit: The circuit on the network's qubits.
        network: The network that it was distributed over.
        method: The name of the method that planned it.
        epr_per_link: The `epr` instructions on each link that has any, by QPU indices with
            `a < b`.
        approximation_error: How much of `max_error` was spent: a bound on the operator-norm
            distance from the input.
        placement: Whether the parts are on the best QPUs. `None` if no link differs or no pair
            is spent.

    Example:
        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import Network, distribute
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> result = distribute(circuit, Network.all_to_all(2, data_qubits=1))
        >>> result.epr_per_link, result.initial_layout, result.final_layout
        ({(0, 1): 1}, [0, 3], [0, 3])
    """

    circuit: QuantumCircuit
    network: Network
    method: str
    epr_per_link: dict[tuple[int, int], int]
    approximation_error: float
    placement: PlacementReport | None = None
    _program: Program = field(compare=False)
    _plan: model.Plan = field(compare=False)
    _rebuilt_stretches: int = field(default=0, compare=False)
    _new_states: int = field(default=0, compare=False)
    _new_layers: int = field(default=0, compare=False)
    _added: Added | None = field(default=None, compare=False)

    @property
    def epr_pairs(self) -> int:
        """The `epr` instructions in `circuit`. Each body of control flow counts once."""
        return sum(self.epr_per_link.values())

    @property
    def cost(self) -> float:
        """The summed link weight of those pairs."""
        links = topology_of(self.network).links
        return math.fsum(links[ends].weight * count for ends, count in self.epr_per_link.items())

    @property
    def initial_layout(self) -> list[int]:
        """The physical qubit on which each logical qubit starts."""
        return list(self.circuit.layout.initial_index_layout(filter_ancillas=True))

    @property
    def final_layout(self) -> list[int]:
        """The physical qubit on which each logical qubit ends."""
        return list(self.circuit.layout.final_index_layout())

    def draw(self, kind: str = "timeline", *, ax: Axes | None = None) -> Figure:
        """Draw the result. It needs the `plot` extra.

        Args:
            kind: `"timeline"` has a band per QPU, each qubit's path, and each pair as a move or a
                copy. `"schedule"` is a Gantt chart, with a row for each QPU and each link in use,
                or with switches for the analyzers and fibers. `"circuit"` is the circuit itself,
                with its wires named and grouped by QPU. `"network"` is `network.draw(result)`.
            ax: The Matplotlib axes to draw on, in place of a new figure.

        Returns:
            The Matplotlib figure.

        Raises:
            DistributionError: The extra is missing, `kind` is unknown, or the circuit is too
                large for that kind of picture.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import Network, distribute
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> result = distribute(circuit, Network.all_to_all(2, data_qubits=1))
            >>> result.draw("timeline").savefig("timeline.png")
        """
        if not is_one_of(kind, *PICTURE_KINDS):
            raise DistributionError(f"kind must be one of {list(PICTURE_KINDS)}, not {kind!r}.")
        if kind == "network":
            return self.network.draw(self, ax=ax)
        if kind == "circuit":
            from qiskit_dqc._drawing.circuit import draw_circuit

            return draw_circuit(self.circuit, self.network, ax)
        from qiskit_dqc._drawing.schedule import draw_schedule
        from qiskit_dqc._drawing.timeline import draw_timeline

        if kind == "schedule":
            activity = activity_of(RunModel(self.circuit, self.network))
            return draw_schedule(activity, self.network, ax)
        return draw_timeline(self._program, self._plan, self.network, ax)

    def programs(self) -> list[QuantumCircuit]:
        """Split the circuit into a program for each QPU, as the nodes of a network would run it.

        A program has only its QPU's qubits. In place of each `epr` it has its own end,
        `epr_half`, and each bit that crosses to another QPU has a `send` and a `receive`. The
        one parameter of these three instructions is the index of the other QPU. A program's
        `metadata` says which of your qubits start and end there, and which clbits it ends with.
        If the QPU has `basis_gates`, the program is translated to them.

        Returns:
            A new circuit for each QPU, in the network's order.

        Raises:
            DistributionError: The circuit has something that no one QPU can run, such as one of
                Aer's save instructions, or a gate that its QPU's `basis_gates` cannot make.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import Network, distribute
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> result = distribute(circuit, Network.all_to_all(2, data_qubits=1))
            >>> for program in result.programs():
            ...     counts = program.count_ops()
            ...     print(program.num_qubits, counts["epr_half"], counts["send"], counts["receive"])
            3 1 1 1
            3 1 1 1
        """
        return programs_of(self.circuit, self.network)

    def to_stim(self) -> stim.Circuit:
        """The circuit in Stim, with the noise of the network, ready for `detector_error_model`.

        Qubit k is the network's qubit k. A pair is `H[epr] a`, `CX[epr] a b` and its noise, and
        corrections are feedback. A for loop is a `REPEAT` block. Detectors and observables keep
        their order and coordinates. A circuit that brings noise keeps it, and gets the network's
        only on what the compiler added.

        Returns:
            A new Stim circuit.

        Raises:
            DistributionError: The circuit has something that Stim lacks, such as a T gate or a
                while loop. The message names it.

        Example:
            >>> import stim
            >>> from qiskit_dqc import Network, distribute
            >>> network = Network.all_to_all(2, data_qubits=1, comm_qubits=1, fidelity=0.97)
            >>> print(distribute(stim.Circuit("CZ 0 1"), network).to_stim()[:3])
            H[epr] 3
            CX[epr] 3 1
            DEPOLARIZE1(0.03) 1
        """
        text = self._stim_text()
        import stim

        return stim.Circuit(text)

    def _stim_text(self) -> str:
        check_stim()
        from qiskit_dqc._stim.writer import stim_text

        return stim_text(self.circuit, self.network, self._added)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the circuit with its network and layouts, for `read_circuit` and the command.

        The content is read back and compared first. A failure leaves an existing file as it was.

        Args:
            path: The file. The extensions `.qasm2`, `.qasm3`, `.qpy` and `.stim` name the format.
                Any other, such as `.qasm`, gives OpenQASM 2 if that can hold the circuit, and else
                OpenQASM 3.

        Raises:
            DistributionError: The file cannot be written, its extension is that of a picture, of
                JSON or of gzip, or the format cannot hold the circuit.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import Network, distribute, read_circuit, verify
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> result = distribute(circuit, Network.all_to_all(2, data_qubits=1))
            >>> result.save("distributed.qasm")
            >>> verify(circuit, read_circuit("distributed.qasm"), result.network).proved
            True
        """
        # The writers take long to import, and Qiskit imports this package in every `transpile`.
        from qiskit_dqc._files.write import save_distributed

        save_distributed(self.circuit, self.network, checked_path(path), self._stim_text)

    def save_programs(self, folder: str | PathLike[str]) -> None:
        """Write the `programs` in OpenQASM 3 with a manifest, as `compile --split` does.

        Args:
            folder: Where to write `qpu0.qasm`, `qpu1.qasm` and so on, and `manifest.json`. It is
                made if it is missing and its parent exists.

        Raises:
            DistributionError: The files cannot be written, `programs` refuses the circuit, or
                OpenQASM 3 cannot hold it.

        Example:
            >>> import os
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import Network, distribute
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> distribute(circuit, Network.all_to_all(2, data_qubits=1)).save_programs("nodes")
            >>> sorted(os.listdir("nodes"))
            ['manifest.json', 'qpu0.qasm', 'qpu1.qasm']
        """
        from qiskit_dqc._files.manifest import save_programs

        path = checked_path(folder)
        save_programs(program_files_of(self.circuit, self.network), path)

    @cached_property
    def plan(self) -> Plan:
        """The steps that the circuit carries out, as a read-only `qiskit_dqc.planning.Plan`."""
        return public_plan(self._program, self._plan)

    @cached_property
    def estimates(self) -> Estimates:
        """The EPR depth, peak replicas, duration and fidelity, worked out on first use."""
        emitted = with_prompt_drops(self._program, self._plan)
        peaks = peak_replicas(self._program, emitted, len(self.network.qpus))
        return estimate(self.circuit, self.network, peaks, for_summary=True)

    @cached_property
    def schedule(self) -> tuple[ScheduledPair, ...]:
        """When and where each pair is made: a named tuple for each `epr`, in the circuit's order.

        `start` and `end` are in seconds, or in rounds if a link in use has no rate. `route` runs
        from the QPU of the first qubit, through the names of the switches, to that of the second.
        `analyzer` is the switch whose analyzer it holds, and `None` on a private link. Pairs with
        the same number for `connection` follow one another without a new setting of the switches.
        A pair in a loop has the times of the first iteration.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import Network, distribute
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> network = Network.clos(2, 1, data_qubits=1, rate=4, reconfiguration=0.5)
            >>> [pair] = distribute(circuit, network).schedule
            >>> pair.start, pair.end, pair.route, pair.analyzer
            (0.5, 0.75, (1, 'rack1', 'core0', 'rack0', 0), 'core0')
        """
        return schedule_of(RunModel(self.circuit, self.network))

    def sample_durations(self, runs: int, seed: int = 0) -> NDArray[np.float64]:
        """How long runs take if the pairs arrive at random.

        A pair takes an exponentially distributed time, with the mean `1 / rate`. Gates take time
        too if `estimates.duration` is known. With switches, every run keeps the routes and the
        connections of `schedule`.

        Args:
            runs: How many runs to sample.
            seed: The same seed gives the same durations.

        Returns:
            An array with the seconds that each run takes.

        Raises:
            DistributionError: If `estimates.link_duration` is unknown, with the reason.

        Example:
            >>> from qiskit import QuantumCircuit
            >>> from qiskit_dqc import QPU, Link, Network, distribute
            >>> circuit = QuantumCircuit(2)
            >>> _ = circuit.cx(0, 1)
            >>> network = Network([QPU(1), QPU(1)], [Link(0, 1, rate=10)])
            >>> print(distribute(circuit, network).sample_durations(1000).mean().round(1))
            0.1
        """
        return RunModel(self.circuit, self.network).sample_durations(runs, seed)

    @property
    def windows(self) -> tuple[Window, ...]:
        """The allocation per window. Empty for other methods than static and window, or one QPU."""
        return self._plan.windows

    def __repr__(self) -> str:
        return f"<DistributionResult of {self.circuit.name!r}: {self.epr_pairs} EPR pairs>"

    def __str__(self) -> str:
        topology, qubits = topology_of(self.network), len(self.initial_layout)
        links = [f"  link {topology.titles.link(*e)}: {n}" for e, n in self.epr_per_link.items()]
        lines = [
            f"{counted(qubits, 'qubit')} on {counted(len(self.network.qpus), 'QPU')}, "
            f"method {printable(self.method)}",
            f"EPR pairs: {self.epr_pairs}"
            + (f" (cost {self.cost:.6g})" if self.cost != self.epr_pairs else ""),
            *_shortened(links),
        ]
        if has_notes(self.circuit) and any(nest.is_loop for nest in self._program.nests.values()):
            in_a_run = sum(pairs_per_run(self._program, self._plan, model.Plan.links_used).values())
            lines.append(f"  in one run, with every iteration of REPEAT: {in_a_run:,.0f}")
        for title, layout in ("Start", self.initial_layout), ("End", self.final_layout):
            held: dict[int, list[int]] = {}
            for qubit, slot in enumerate(layout):
                held.setdefault(topology.owners[slot], []).append(qubit)
            places = [f"  {topology.titles.qpu(p)}: {as_ranges(held[p])}" for p in sorted(held)]
            lines += [f"{title}:", *_shortened(places)]
        if self.placement:
            lines.append(str(self.placement))
        if self._new_states:
            lines.append(f"States prepared anew: {self._new_states}")
        if self._new_layers:
            lines.append(f"CZ layers written by their rank: {self._new_layers}")
        if count := self._rebuilt_stretches:
            stretches = "1 stretch" if count == 1 else f"{count} stretches"
            lines.append(f"Gates rebuilt for the network: {stretches}")
        if orders := self.circuit.metadata.get(METADATA_KEY):
            lines.append(f"Terms reordered: {counted(len(orders), 'evolution gate')}")
        if has_zero_start(self.circuit):
            lines.append("Compiled for the input |0...0> only")
        if self.approximation_error:
            lines.append(f"Approximation error: {self.approximation_error:.3g}")
        return "\n".join([*lines, str(self.estimates)])


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= _MOST_LINES:
        return lines
    return [*lines[: _MOST_LINES - 1], f"  and {len(lines) - _MOST_LINES + 1} more"]
