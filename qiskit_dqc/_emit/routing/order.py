"""Which nodes must wait for which. Gates that keep Z on a wire may pass one another there."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field

from qiskit_dqc._emit.routing.kernel.arrays import FREE
from qiskit_dqc._emit.routing.node import Node, is_diagonal

_WIDEST_STAGE = 24
"""Every ready gate is weighed at every swap, so their number has to be bounded."""


@dataclass(slots=True)
class _Stage:
    """The latest nodes on a lane, which commute there, and what they all wait for."""

    members: list[int] = field(default_factory=list)
    after: list[int] = field(default_factory=list)
    is_open: bool = False


def find_edges(nodes: list[Node]) -> list[tuple[int, int]]:
    """Return the edges, and append a node wherever a stage needs one to open it."""
    edges: list[tuple[int, int]] = []
    stages: dict[int, _Stage] = defaultdict(_Stage)
    last_shared: list[int] = []
    for index, node in enumerate(list(nodes)):
        keeps = node.keeps_z() if node.run else [False] * len(node.leads)
        for (lane, leads), commutes in zip(list(node.leads.items()), keeps, strict=True):
            stage, may_pass = stages[lane], commutes and all(map(is_diagonal, leads))
            if not (may_pass and stage.is_open and len(stage.members) < _WIDEST_STAGE):
                after = stage.members
                if commutes and (len(after) > 1 or not may_pass):
                    edges += [(earlier, len(nodes)) for earlier in after]
                    after = [len(nodes)]
                    nodes.append(Node(FREE, leads={lane: node.leads.pop(lane)}))
                stage = stages[lane] = _Stage([], after, commutes)
            edges += [(earlier, index) for earlier in stage.after]
            stage.members.append(index)
        if node.shared is not None:
            edges += [(earlier, index) for earlier in last_shared]
            last_shared = [index]
    return edges
