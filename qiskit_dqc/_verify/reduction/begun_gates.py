"""Let a step on one replica go ahead of a gate that has begun on another.

Routing and translation take a Toffoli apart, and may start it long before its last qubit arrives.
If that qubit first needs a gate on another replica, each gate would wait for the other.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qiskit_dqc._verify.reduction.gates import inverse_of
from qiskit_dqc._verify.reduction.ops import Run
from qiskit_dqc._verify.reduction.wires import Content, WireWriter
from qiskit_dqc._verify.thresholds import MOST_UNDONE_STEPS


def past_begun_gate(
    step: Any, blocked: set[int], tracks: Mapping[int, Content], writer: WireWriter
) -> list[Any]:
    """The step between gates and their inverses, which are on other tracks and so cancel.

    The list is empty unless the step waits for an open wire whose track is among `blocked`.
    """
    wanted = {tracks[track].wire for track in step.qubits if track in tracks}
    for wire, (observable, content) in writer.open.items():
        begun = writer.since_opening[wire]
        if (
            0 < len(begun) <= MOST_UNDONE_STEPS
            and not wanted.isdisjoint([wire, *observable.wires])
            and any(tracks.get(track) is content for track in blocked)
            and (redone := _on_tracks(begun, step, tracks, writer))
        ):
            undone = [Run(run.qubits, inverse_of(run.gate), run.places[::-1]) for run in redone]
            return [*undone[::-1], step, *redone]
    return []


def _on_tracks(
    begun: list[Run], step: Any, tracks: Mapping[int, Content], writer: WireWriter
) -> list[Run]:
    """The logical gates on replicas that the step does not use, and then their pending gates."""
    wires = {wire for run in begun for wire in run.qubits}
    track_of = {
        content.wire: track
        for track, content in tracks.items()
        if content.wire in wires and track not in step.qubits and writer.is_available([content])
    }
    if len(track_of) < len(wires):
        return []
    runs = [run._replace(qubits=tuple(track_of[wire] for wire in run.qubits)) for run in begun]
    for track in track_of.values():
        runs += [run._replace(qubits=(track,)) for run in tracks[track].pending]
    return runs
