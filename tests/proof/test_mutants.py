"""The proof must never pass a circuit that acts unlike its original."""

from collections import Counter

import numpy as np
import pytest
from qiskit.quantum_info import random_statevector

from qiskit_dqc import verify
from tests.proof.mutations import MUTATIONS, mutant
from tests.proof.small_outputs import KINDS, small_output
from tests.support.density import distance, final_states, logical_states
from tests.support.sizes import EXAMPLES, slow


def exact_distance(original, distributed, seed):
    """On a random input, with random values for the parameters."""
    rng = np.random.default_rng(seed)
    values = {parameter: rng.uniform(-4, 4) for parameter in original.parameters}
    starts = distributed.layout.initial_index_layout(filter_ancillas=True)
    ends = distributed.layout.final_index_layout()
    original, distributed = (
        each.assign_parameters(values, strict=False) for each in (original, distributed)
    )
    state = random_statevector(2**original.num_qubits, seed=seed)
    found = logical_states(distributed, state, original.num_clbits, starts, ends)
    return distance(final_states(original, state), found)


def verdicts_on_mutants(kind, seed, rounds):
    original, distributed, network = small_output(kind, seed)
    assert verify(original, distributed, network, method="proof").proved
    assert exact_distance(original, distributed, seed) < 1e-7
    rng, verdicts = np.random.default_rng(seed), Counter()
    for mutation in MUTATIONS * rounds:
        changed = mutant(distributed, mutation, rng)
        report = verify(original, changed, network, method="proof")
        verdicts[report.verdict] += 1
        if report:
            assert exact_distance(original, changed, seed) < 1e-5, (mutation.__name__, changed)
    return verdicts


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seeds", [range(EXAMPLES // 13), slow(range(EXAMPLES // 13, EXAMPLES // 5))]
)
def test_no_mutant_is_proved_unless_it_acts_like_the_original(kind, seeds):
    verdicts = sum((verdicts_on_mutants(kind, seed, 4) for seed in seeds), Counter())
    assert verdicts["undecided"] > verdicts.total() / 4
    # Many changes are harmless, such as a swap of two gates that commute.
    assert verdicts["equivalent"] > verdicts.total() / 10
