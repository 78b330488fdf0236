"""What it costs the coming operations if a QPU is too full to relay their copies."""

from __future__ import annotations

import numpy as np

from qiskit_dqc._network.routes import UNREACHABLE, Routes
from qiskit_dqc._plan.model import NOWHERE, Homes
from qiskit_dqc._planners.beam import tuning
from qiskit_dqc._planners.beam.kernel.arrays import PAIR_WEIGHT
from qiskit_dqc._planners.beam.timeline import Timeline
from qiskit_dqc._planners.partition.graph import Ints


def blocking_costs(timeline: Timeline, start: Homes, routes: Routes) -> Ints:
    """The charge for filling each QPU. It grows with the traffic that the QPU relays."""
    if len(routes.slots) <= tuning.FEW_QPUS or routes.is_uniform:
        return np.zeros(len(routes.slots), np.int64)
    charges = _relayed_weight(timeline, start, routes) // tuning.TRAFFIC_DIVISOR
    cheapest_link = np.where(routes.price > 0, routes.price, UNREACHABLE).min(axis=1)
    return np.minimum(charges, tuning.MOST_BLOCKING_PAIRS * PAIR_WEIGHT) * cheapest_link


def _relayed_weight(timeline: Timeline, start: Homes, routes: Routes) -> Ints:
    """The weight of the interactions whose path between the homes `start` crosses each QPU."""
    each, num_qpus = timeline.interactions, len(routes.slots)
    homes = np.array([*start, *range(num_qpus)], np.int64)
    one, other = homes[each.one], homes[each.other]
    has_path = (one != NOWHERE) & (other != NOWHERE) & (routes.price[one, other] < UNREACHABLE)
    demand = np.zeros_like(routes.price)
    np.add.at(demand, (one[has_path], other[has_path]), each.weight[has_path])
    # Either qubit may be the one that is copied, and the two ways can differ.
    demand = (demand + demand.T) // 2
    np.fill_diagonal(demand, 0)
    at, target = np.nonzero(demand)
    weight, relayed = demand[at, target], np.zeros(num_qpus, np.int64)
    while len(at):
        at = routes.next_hop[at, target]
        is_relay = at != target
        at, target, weight = at[is_relay], target[is_relay], weight[is_relay]
        np.add.at(relayed, at, weight)
    return relayed
