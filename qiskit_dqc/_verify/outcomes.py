"""Which measurement outcomes the runs follow. They are chosen to cover, not drawn by chance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from qiskit_dqc._support.wording import counted
from qiskit_dqc._verify import thresholds
from qiskit_dqc._verify.flat_ops import Measure
from qiskit_dqc._verify.report import Different

# Gives the outcome of a run's k-th protocol measurement from k and the clbit that it writes.
ProtocolBit = Callable[[int, int], int]


def _possible(chance_of_one: float) -> list[int]:
    chances = 1 - chance_of_one, chance_of_one
    return [bit for bit, chance in enumerate(chances) if chance > thresholds.NEGLIGIBLE_CHANCE]


@dataclass
class _Fork:
    """A node in the tree of the original's outcomes."""

    children: dict[int, _Fork] = field(default_factory=dict)
    exhausted: bool = False


class PathExplorer:
    """Leads the original along a path not yet taken, for as long as there is one."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._root = _Fork()
        self._path: list[_Fork] = []
        self._preferred: Mapping[int, int] = {}
        self._tried: Counter[tuple[Hashable, int]] = Counter()
        self._latest: dict[Hashable, int] = {}
        self._prolongs_loops = True
        self.paths = 0
        self.has_forked = False
        self.cut_a_loop_short = False

    @property
    def exhausted(self) -> bool:
        return self._root.exhausted

    def begin(self, preferred: Mapping[int, int]) -> None:
        """Start a path, on which the clbits get their `preferred` values if they can."""
        self._path, self._preferred = [self._root], preferred
        self._latest, self._prolongs_loops = {}, not self._prolongs_loops

    def end(self) -> None:
        if not self._path[-1].exhausted:
            self.paths += 1
        for fork in reversed(self._path):
            fork.exhausted = all(child.exhausted for child in fork.children.values())

    def pick(self, op: Measure, chance_of_one: float, iteration: int) -> int:
        options = _possible(chance_of_one)
        if len(options) == 1:
            return options[0]
        if iteration <= thresholds.SEARCHED_ITERATIONS:
            bit = self.fork(op.place, self._preferred.get(op.clbit))
        else:
            self.cut_a_loop_short = True
            prolongs = self._prolongs_loops and iteration <= thresholds.REPEATED_ITERATIONS
            changes = self._rng.random() >= (thresholds.REPEAT_CHANCE if prolongs else 0.5)
            bit = self._latest.get(op.place, 0) ^ changes
        self._latest[op.place] = bit
        return bit

    def fork(self, site: Hashable, preferred: int | None = None) -> int:
        """Choose a bit: one that leads to a new path, else the preferred, else the less tried."""
        self.has_forked = True
        children = self._path[-1].children
        if not children:
            children.update({0: _Fork(), 1: _Fork()})
        first = int(self._rng.integers(2))
        bit = min(
            (first, 1 - first),
            key=lambda b: (children[b].exhausted, b != preferred, self._tried[site, b]),
        )
        self._tried[site, bit] += 1
        self._path.append(children[bit])
        return bit


class ProtocolPatterns:
    """Gives the k-th protocol measurement of a run a pattern of outcomes, one for each round.

    Every round runs its outcomes and their complement, so each measurement gives both. Nearby
    measurements have different patterns, so any two of them disagree in some round, which exposes
    a correction that reads the wrong bit. A pattern also differs from those that the clbits still
    hold, which exposes a correction that reads an old outcome.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._patterns: list[int] = []
        # After each measurement, the patterns in the clbits written last, the latest last.
        self._held: list[dict[int, int]] = []

    def bit(self, measurement: int, clbit: int, round_number: int) -> int:
        if measurement < len(self._patterns) and next(reversed(self._held[measurement])) != clbit:
            # This run took another path than the one for which the patterns were drawn.
            del self._patterns[measurement:], self._held[measurement:]
        if measurement == len(self._patterns):
            self._draw_pattern(clbit)
        return self._patterns[measurement] >> round_number % thresholds.PATTERN_LENGTH & 1

    def _draw_pattern(self, clbit: int) -> None:
        held = self._held[-1] if self._held else {}
        recent = thresholds.DISTINCT_NEIGHBOURS - 1
        taken = {*self._patterns[-recent:], *held.values()}
        unused = sorted(set(range(1 << thresholds.PATTERN_LENGTH)) - taken)
        self._patterns.append(unused[self._rng.integers(len(unused))])
        others = [entry for entry in held.items() if entry[0] != clbit]
        self._held.append(dict([*others[-recent:], (clbit, self._patterns[-1])]))


class OutcomeReplay:
    """Leads the distributed circuit along the original's outcomes and the given protocol bits."""

    def __init__(
        self,
        outcomes: Mapping[int, list[tuple[int, float]]],
        num_user_clbits: int,
        protocol_bit: ProtocolBit,
    ) -> None:
        self._outcomes = outcomes
        self._num_user_clbits = num_user_clbits
        self._protocol_bit = protocol_bit
        self._written: Counter[int] = Counter()
        self.protocol: list[tuple[Measure, int]] = []

    def pick(self, op: Measure, chance_of_one: float, iteration: int) -> int:
        clbit = op.clbit
        if clbit >= self._num_user_clbits:
            options = _possible(chance_of_one)
            wanted = self._protocol_bit(len(self.protocol), clbit)
            bit = wanted if wanted in options else options[0]
            self.protocol.append((op, bit))
            return bit
        outcomes = self._outcomes.get(clbit, [])
        self._written[clbit] += 1
        if self._written[clbit] > len(outcomes):
            raise Different(
                f"Clbit {clbit} is measured more often than in the original.", clbits=[clbit]
            )
        bit, _ = outcomes[self._written[clbit] - 1]
        # The margin keeps rounding from rejecting an outcome that the original just admitted.
        if (chance_of_one if bit else 1 - chance_of_one) < thresholds.NEGLIGIBLE_CHANCE / 100:
            raise Different(
                f"Clbit {clbit} cannot come out as {bit} where it can in the original.",
                clbits=[clbit],
            )
        return bit

    def check_finished(self) -> None:
        for clbit, outcomes in sorted(self._outcomes.items()):
            if self._written[clbit] < len(outcomes):
                raise Different(
                    f"Clbit {clbit} is measured {counted(self._written[clbit], 'time')}, "
                    f"but {counted(len(outcomes), 'time')} in the original.",
                    clbits=[clbit],
                )
