"""What placement tells the user."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PlacementReport:
    """Which QPU each part of a circuit was put on, and how good that choice is known to be.

    A planner splits a circuit into parts, one for each QPU that it uses. Placement then moves
    whole parts to other QPUs, so that those which share many EPR pairs get the best links. Read
    its report from `DistributionResult.placement`, or from the property `dqc_placement` after
    `NetworkPlacementPass`.

    Attributes:
        qpus: For the QPU that the planner had given a part, the QPU that the part is on now.
        cost: What placement minimises: the pairs between each two parts, times the summed
            `Link.weight` of the cheapest path between their QPUs. `DistributionResult.cost`
            counts the pairs in the finished circuit, and can differ.
        bound: A lower bound: no placement of these parts has a lower `cost`.
        optimal: Whether this placement was proved the best. Then `bound` equals `cost`.

    Example:
        The two qubits go to the ends of the cheaper link:

        >>> from qiskit import QuantumCircuit
        >>> from qiskit_dqc import QPU, Link, Network, distribute
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cx(0, 1)
        >>> network = Network([QPU(1)] * 3, [Link(0, 1, cost=5), Link(1, 2, cost=2)])
        >>> report = distribute(circuit, network).placement
        >>> sorted(report.qpus.values()), report.cost, report.optimal
        ([1, 2], 2.0, True)
    """

    qpus: dict[int, int]
    cost: float
    bound: float
    optimal: bool

    def __str__(self) -> str:
        if self.optimal:
            return "Placement: proved optimal"
        return f"Placement: objective {self.cost:.6g}, lower bound {self.bound:.6g}"
