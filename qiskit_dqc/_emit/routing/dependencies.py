"""Which nodes must wait for which. Gates that keep Z on a wire may pass one another there."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from qiskit_dqc._emit.routing.kernel.arrays import FREE
from qiskit_dqc._emit.routing.kernel.tuning import MAX_COMMUTING_GATES
from qiskit_dqc._emit.routing.node import DagNode, is_diagonal


@dataclass(slots=True)
class _CommutingNodes:
    """The latest nodes on a chain of wires, which commute there, and what they all wait for."""

    members: list[int] = field(default_factory=list)
    after: list[int] = field(default_factory=list)
    is_open: bool = False


def find_edges(nodes: list[DagNode]) -> list[tuple[int, int]]:
    """Return the edges. Append a node where commuting nodes need one common predecessor."""
    edges: list[tuple[int, int]] = []
    stages: dict[int, _CommutingNodes] = defaultdict(_CommutingNodes)
    last_shared: list[int] = []
    for index, node in enumerate(list(nodes)):
        keeps = node.keeps_z() if node.run else [False] * len(node.gates_before)
        for chain, commutes in zip(list(node.gates_before), keeps, strict=True):
            stage = stages[chain]
            may_pass = commutes and all(map(is_diagonal, node.gates_before[chain]))
            if not (may_pass and stage.is_open and len(stage.members) < MAX_COMMUTING_GATES):
                after = stage.members
                if commutes and (len(after) > 1 or not may_pass):
                    edges += [(earlier, len(nodes)) for earlier in after]
                    after = [len(nodes)]
                    nodes.append(DagNode(FREE, gates_before={chain: node.gates_before.pop(chain)}))
                stage = stages[chain] = _CommutingNodes([], after, commutes)
            edges += [(earlier, index) for earlier in stage.after]
            stage.members.append(index)
        if node.shared is not None:
            edges += [(earlier, index) for earlier in last_shared]
            last_shared = [index]
    return edges
