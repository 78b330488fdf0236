"""Which measurement outcomes the runs follow. They are chosen to cover, not drawn by chance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

import numpy as np

from qiskit_dqc._verify.report import Different, counted
from qiskit_dqc._verify.steps import Measure

# Following a less likely outcome would blow rounding errors up to the size of the tolerance.
_NEGLIGIBLE = 1e-8
# The search for new paths goes this far into a `while` loop. Runs go on until the loop ends.
SEARCHED_ITERATIONS = 2
# Past that, every other path tends to repeat the outcomes that have kept the loop going.
_REPEAT_CHANCE = 0.9
_REPEATED_ITERATIONS = 64
CODE_LENGTH = 4
DISTINCT_NEIGHBOURS = 8

# Gives the outcome of a run's k-th protocol measurement from k and the clbit that it writes.
ProtocolBit = Callable[[int, int], int]


def _possible(chance_of_one: float) -> list[int]:
    return [bit for bit, p in enumerate((1 - chance_of_one, chance_of_one)) if p > _NEGLIGIBLE]


@dataclass
class _Fork:
    children: dict[int, _Fork] = field(default_factory=dict)
    exhausted: bool = False


class Explorer:
    """Leads the original along a path not yet taken, for as long as there is one."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._root = _Fork()
        self._path: list[_Fork] = []
        self._wishes: Mapping[int, int] = {}
        self._tried: Counter[tuple[Hashable, int]] = Counter()
        self._latest: dict[Hashable, int] = {}
        self._prolongs_loops = True
        self.paths = 0
        self.has_forked = False
        self.cut_a_loop_short = False

    @property
    def exhausted(self) -> bool:
        return self._root.exhausted

    def begin(self, wishes: Mapping[int, int]) -> None:
        """Start a path, on which the clbits in `wishes` get those values if they can."""
        self._path, self._wishes = [self._root], wishes
        self._latest, self._prolongs_loops = {}, not self._prolongs_loops

    def end(self) -> None:
        self.paths += not self._path[-1].exhausted
        for fork in reversed(self._path):
            fork.exhausted = all(child.exhausted for child in fork.children.values())

    def pick(self, step: Measure, chance_of_one: float, iteration: int) -> int:
        options = _possible(chance_of_one)
        if len(options) == 1:
            return options[0]
        if iteration <= SEARCHED_ITERATIONS:
            bit = self.fork(step.place, self._wishes.get(step.clbit))
        else:
            self.cut_a_loop_short = True
            prolongs = self._prolongs_loops and iteration <= _REPEATED_ITERATIONS
            changes = self._rng.random() >= (_REPEAT_CHANCE if prolongs else 0.5)
            bit = self._latest.get(step.place, 0) ^ changes
        self._latest[step.place] = bit
        return bit

    def fork(self, site: Hashable, wish: int | None = None) -> int:
        """Choose a bit: towards new paths, then as wished, then the value less often tried."""
        self.has_forked = True
        children = self._path[-1].children
        if not children:
            children.update({0: _Fork(), 1: _Fork()})
        first = int(self._rng.integers(2))
        bit = min(
            (first, 1 - first),
            key=lambda b: (children[b].exhausted, b != wish, self._tried[site, b]),
        )
        self._tried[site, bit] += 1
        self._path.append(children[bit])
        return bit


class ProtocolCode:
    """Gives the k-th protocol measurement of a run a codeword, with one bit for each round.

    Every round runs its bits and their complement, so each measurement gives both outcomes. Nearby
    measurements have different codewords, so each two of them give all four pairs of outcomes or,
    with complementary words, both unequal ones. A correction that reads the wrong bit shows then.
    So does one that reads an old outcome, since a word also differs from those that clbits hold.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._words: list[int] = []
        # After each measurement, the words in the clbits that were written last, the latest last.
        self._held: list[dict[int, int]] = []

    def bit(self, measurement: int, clbit: int, round_number: int) -> int:
        if measurement < len(self._words) and next(reversed(self._held[measurement])) != clbit:
            # This run took another path than the one for which the words were drawn.
            del self._words[measurement:], self._held[measurement:]
        if measurement == len(self._words):
            self._draw_word(clbit)
        return self._words[measurement] >> round_number % CODE_LENGTH & 1

    def _draw_word(self, clbit: int) -> None:
        held = self._held[-1] if self._held else {}
        taken = {*self._words[1 - DISTINCT_NEIGHBOURS :], *held.values()}
        unused = [word for word in range(1 << CODE_LENGTH) if word not in taken]
        self._words.append(unused[self._rng.integers(len(unused))])
        others = [entry for entry in held.items() if entry[0] != clbit]
        self._held.append(dict([*others[1 - DISTINCT_NEIGHBOURS :], (clbit, self._words[-1])]))


class Replay:
    """Leads the distributed circuit along the original's outcomes and the given protocol bits."""

    def __init__(
        self,
        script: Mapping[int, list[tuple[int, float]]],
        num_user_clbits: int,
        protocol_bit: ProtocolBit,
    ) -> None:
        self._script = script
        self._num_user_clbits = num_user_clbits
        self._protocol_bit = protocol_bit
        self._written: Counter[int] = Counter()
        self.protocol: list[tuple[Measure, int]] = []

    def pick(self, step: Measure, chance_of_one: float, iteration: int) -> int:
        clbit = step.clbit
        if clbit >= self._num_user_clbits:
            options = _possible(chance_of_one)
            wanted = self._protocol_bit(len(self.protocol), clbit)
            bit = wanted if wanted in options else options[0]
            self.protocol.append((step, bit))
            return bit
        outcomes = self._script.get(clbit, [])
        self._written[clbit] += 1
        if self._written[clbit] > len(outcomes):
            raise Different(
                f"Clbit {clbit} is measured more often than in the original.", clbits=[clbit]
            )
        bit, _ = outcomes[self._written[clbit] - 1]
        if (chance_of_one if bit else 1 - chance_of_one) < _NEGLIGIBLE / 100:
            raise Different(
                f"Clbit {clbit} cannot come out as {bit} where it can in the original.",
                clbits=[clbit],
            )
        return bit

    def check_finished(self) -> None:
        for clbit, outcomes in sorted(self._script.items()):
            if self._written[clbit] < len(outcomes):
                raise Different(
                    f"Clbit {clbit} is measured {counted(self._written[clbit], 'time')}, "
                    f"but {counted(len(outcomes), 'time')} in the original.",
                    clbits=[clbit],
                )
