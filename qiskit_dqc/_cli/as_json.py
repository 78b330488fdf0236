"""What `--json` prints. Scripts rely on it: add keys, but change none without a new version."""

from __future__ import annotations

import json
from typing import Any

from qiskit_dqc._circuits.annotations import has_zero_start
from qiskit_dqc._compiler.result import DistributionResult
from qiskit_dqc._estimates.bottleneck import Bottleneck
from qiskit_dqc._estimates.estimates import Estimates
from qiskit_dqc._network.file import network_to_json
from qiskit_dqc._verify.report import VerificationReport

VERSION = 1

_ESTIMATES = (
    "epr_depth",
    "peak_replicas",
    "duration",
    "link_duration",
    "fidelity",
    "link_fidelity",
    "notes",
)


def print_json(document: dict[str, Any]) -> None:
    """Print one object, a key to a line."""
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value)}"
        for key, value in {"version": VERSION, **document}.items()
    ]
    print("{\n" + ",\n".join(lines) + "\n}")


def result_json(result: DistributionResult) -> dict[str, Any]:
    """The figures of a result."""
    return {
        "method": result.method,
        "epr_pairs": result.epr_pairs,
        "epr_per_link": [
            {"a": a, "b": b, "pairs": pairs} for (a, b), pairs in result.epr_per_link.items()
        ],
        "cost": result.cost,
        "approximation_error": result.approximation_error,
        "rebuilt_stretches": result._rebuilt_stretches,
        "zero_start": has_zero_start(result.circuit),
        "initial_layout": result.initial_layout,
        "final_layout": result.final_layout,
        "estimates": _estimates_json(result.estimates),
        "network": network_to_json(result.network),
    }


def _estimates_json(estimates: Estimates) -> dict[str, Any]:
    mean, p95, runs = estimates._spread or (None, None, None)
    figures = {name: getattr(estimates, name) for name in _ESTIMATES}
    figures["rounds"] = estimates._rounds
    figures |= {"duration_mean": mean, "duration_p95": p95, "duration_runs": runs}
    return figures | bottleneck_json(estimates._bottleneck)


def bottleneck_json(bottleneck: Bottleneck | None) -> dict[str, Any]:
    """Plain values, which also fit the columns of a CSV file."""
    kind, name, share = bottleneck or (None, None, None)
    return {"bottleneck": name, "bottleneck_kind": kind, "bottleneck_share": share}


def report_json(report: VerificationReport) -> dict[str, Any]:
    """The answer of `verify`."""
    names = ("verdict", "reason", "method", "checked", "qubits", "clbits", "proved", "new_faults")
    return {name: getattr(report, name) for name in (*names, "zero_start")}
