"""The timeline: a band per QPU, each qubit's path, and each pair as a move or a copy."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import TABLEAU_COLORS
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from qiskit_dqc._drawing.paths import Paths, Stay
from qiskit_dqc._network import Network
from qiskit_dqc._network.picture import qpu_label
from qiskit_dqc._plan.model import Plan
from qiskit_dqc._program.model import Program
from qiskit_dqc._support.canvas import axes_for, figure_of, room_of

_BAND_GAP = 1.6
_INCHES_PER_LANE = (0.1, 0.2)
_WIDTH, _MOST_HEIGHT, _MARGINS = (7.0, 20.0), 22.0, 1.1
_SMALLEST_FONT = 4.0
_COPY_DASHES = (0, (3, 2))
_COLOURS = (*TABLEAU_COLORS, "navy", "darkgoldenrod", "teal", "maroon", "darkviolet", "black")


def draw_timeline(program: Program, plan: Plan, network: Network, ax: Axes | None) -> Figure:
    """Draw the plan, and return the figure."""
    return _Timeline(Paths(program, plan, len(network.qpus)), network, ax).draw()


class _Timeline:
    def __init__(self, paths: Paths, network: Network, ax: Axes | None) -> None:
        self.paths, self.network = paths, network
        self.lanes = [1] * len(network.qpus)
        for stay in paths.stays:
            self.lanes[stay.qpu] = max(self.lanes[stay.qpu], stay.lane + 1)
        self.tops = list(accumulate((lanes + _BAND_GAP for lanes in self.lanes), initial=0.0))
        rows = self.tops[-1]
        height = min(rows * np.clip(6 / rows, *_INCHES_PER_LANE) + _MARGINS, _MOST_HEIGHT)
        self.axes = axes_for(ax, (np.clip(3 + paths.pairs / 8, *_WIDTH), height))
        # Sizes follow the room that there is, in points, also on the user's own axes.
        room = room_of(self.axes)
        self.per_pair, self.per_lane = room[0] / (paths.pairs + 1), room[1] / rows
        self.font = min(9.0, 1.05 * self.per_lane)

    def draw(self) -> Figure:
        self.draw_bands()
        for is_home in (True, False):
            stays = [stay for stay in self.paths.stays if stay.is_home == is_home]
            self.draw_stays(stays, is_home)
            self.draw_pairs([stay for stay in stays if stay.source is not None], is_home)
        self.draw_restarts()
        self.label_qubits()
        self.draw_frame()
        return figure_of(self.axes)

    def y(self, stay: Stay) -> float:
        return self.tops[stay.qpu] + stay.lane

    def draw_bands(self) -> None:
        spans = list(zip(self.tops, self.lanes, strict=False))
        for top, lanes in spans:
            self.axes.axhspan(top - 0.8, top + lanes - 0.2, color="0.94", linewidth=0, zorder=0)
        labels = [qpu_label(self.network, qpu) for qpu in range(len(spans))]
        self.axes.set_yticks([top + (lanes - 1) / 2 for top, lanes in spans], labels)
        size = np.clip(self.per_lane * (min(self.lanes) + _BAND_GAP), _SMALLEST_FONT, 10)
        self.axes.tick_params("y", length=0, pad=6 + 3.2 * self.font, labelsize=size)

    def draw_stays(self, stays: Sequence[Stay], is_home: bool) -> None:
        lines = [[(stay.start, self.y(stay)), (stay.end, self.y(stay))] for stay in stays]
        width = np.clip(self.per_lane / 5, 0.4, 2.0) * (1 if is_home else 0.6)
        style = "solid" if is_home else _COPY_DASHES
        self.axes.add_collection(
            LineCollection(lines, colors=_colours(stays), linewidths=width, linestyles=style)
        )

    def draw_pairs(self, stays: Sequence[Stay], is_move: bool) -> None:
        lines = [[(s.start, self.y(s.source or s)), (s.start, self.y(s))] for s in stays]
        colours = _colours(stays)
        self.axes.add_collection(
            LineCollection(
                lines,
                colors=colours,
                linewidths=np.clip(self.per_pair / 6, 0.25, 1.5) * (1 if is_move else 0.7),
                linestyles="solid" if is_move else _COPY_DASHES,
                alpha=np.clip(self.per_pair / 8, 0.4, 1),
                zorder=1,
            )
        )
        self.axes.scatter(
            [stay.start for stay in stays],
            [self.y(stay) for stay in stays],
            s=np.clip(min(0.6 * self.per_lane, 2 * self.per_pair), 2.2, 6.5) ** 2,
            marker="D" if is_move else "o",
            facecolors=colours if is_move else "white",
            edgecolors=colours,
            linewidths=np.clip(self.per_pair / 4, 0.4, 1.0),
            zorder=3,
            gid="moves" if is_move else "copies",
        )

    def draw_restarts(self) -> None:
        lines = [[(a.end, self.y(a)), (b.start, self.y(b))] for a, b in self.paths.restarts]
        self.axes.add_collection(
            LineCollection(lines, colors="0.5", linewidths=0.7, linestyles="dotted", zorder=1)
        )

    def label_qubits(self) -> None:
        if self.font < _SMALLEST_FONT:
            return
        for stays, x, shift, align in (
            (self.paths.first, 0, -3, "right"),
            (self.paths.final, 1, 3, "left"),
        ):
            for qubit, (stay, colour) in enumerate(zip(stays, _colours(stays), strict=True)):
                self.axes.annotate(
                    f"q{qubit}",
                    (x * (self.paths.pairs + 1), self.y(stay)),
                    (shift, 0),
                    textcoords="offset points",
                    ha=align,
                    va="center",
                    fontsize=self.font,
                    color=colour,
                )

    def draw_frame(self) -> None:
        axes, pairs = self.axes, self.paths.pairs
        axes.set(xlim=(0, pairs + 1), ylim=(self.tops[-1] - _BAND_GAP + 0.2, -1))
        axes.set_xlabel("EPR pairs, in order of use")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, prune="both"))
        axes.spines[["left", "right", "top"]].set_visible(False)
        moves = sum(stay.is_home and stay.source is not None for stay in self.paths.stays)
        keys = {
            f"move ({moves})": Line2D([], [], color="0.2", marker="D", markersize=5),
            f"copy ({pairs - moves})": Line2D(
                [], [], color="0.2", marker="o", markerfacecolor="white", linestyle=_COPY_DASHES
            ),
        }
        if self.paths.restarts:
            keys["restart, for no pair"] = Line2D([], [], color="0.5", linestyle="dotted")
        axes.legend(
            keys.values(),
            keys.keys(),
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=len(keys),
            frameon=False,
            handlelength=3,
        )


def _colours(stays: Sequence[Stay]) -> list[str]:
    return [_COLOURS[stay.qubit % len(_COLOURS)] for stay in stays]
