from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from qiskit_dqc import distribute, verify
from qiskit_dqc._files import Format, encode_distributed
from qiskit_dqc._files.read import parse
from tests.support.sparse import mixed_circuit, random_network


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(Format))
def test_random_outputs_verify_from_their_files(seed, dynamic, least):
    circuit = mixed_circuit(5, 10, seed, dynamic=dynamic)
    network = random_network("random", [2, 3, 2], 2, seed, weighted=True)
    result = distribute(circuit, network, optimization_level=0)
    formats = list(Format)[list(Format).index(least) :] if dynamic else [least]
    content, _ = encode_distributed(result.circuit, network, formats)
    file = parse(content, "saved", Path(), distributed=True)
    assert file.network == network
    assert verify(circuit, file.circuit, file.network)
