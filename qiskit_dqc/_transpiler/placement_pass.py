"""The pass that maps the parts of a plan onto QPUs."""

from __future__ import annotations

from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import AnalysisPass

from qiskit_dqc._compiler.pipeline import Planned, finished
from qiskit_dqc._network.network import Network, checked_network
from qiskit_dqc._placement.budgets import budgets_of
from qiskit_dqc._transpiler.paper_passes import WINDOWS
from qiskit_dqc._transpiler.passes import PLAN, stored_plan

PLACEMENT = "dqc_placement"


class NetworkPlacementPass(AnalysisPass):
    """Map the parts of a plan onto the QPUs where its pairs weigh least, within each `max_pairs`.

    It goes between a partition pass and `TeleportationPass`. Reads the property `dqc_plan` and
    updates it and `dqc_windows`. Writes a `PlacementReport` to `dqc_placement`.
    """

    def __init__(self, network: Network) -> None:
        super().__init__()
        self._network = checked_network(network)

    def run(self, dag: DAGCircuit) -> None:
        planned = self.property_set[PLAN] = finished(stored_plan(self, self._network), _placed)
        self.property_set[PLACEMENT] = planned.placement
        if planned.plan.windows:
            self.property_set[WINDOWS] = planned.plan.windows


def placed_if_links_differ(planned: Planned) -> Planned:
    """Place a plan, unless it has no pair or every two QPUs are linked alike with no budget."""
    routes = planned.task.routes
    links_differ = not routes.is_uniform or budgets_of(routes.network)
    return _placed(planned) if links_differ and planned.plan.pairs else planned


def _placed(planned: Planned) -> Planned:
    # SciPy's optimisers take long to import.
    from qiskit_dqc._placement.place import place

    return place(planned)
