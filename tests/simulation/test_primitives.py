"""Which samplers and estimators run on the backend, as the manual lists them."""

import importlib.util

import pytest
import qiskit_ibm_runtime as runtime
from qiskit import QuantumCircuit, primitives
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import primitives as aer_primitives
from qiskit_aer.noise import NoiseModel

from qiskit_dqc import QPU, DistributedBackend, Link, Network, transpile

pytestmark = pytest.mark.filterwarnings(
    "ignore::DeprecationWarning", "ignore:.*no QubitProperties", "ignore:.*local testing mode"
)

HAS_CLIENT_SIDE = importlib.util.find_spec("qiskit_ibm_runtime.server_side") is not None
server_side = importlib.import_module(runtime.__name__ + ".server_side" * HAS_CLIENT_SIDE)
NETWORK = Network([QPU(1, 1)] * 2, [Link(0, 1, fidelity=0.25)])
BACKEND = DistributedBackend(NETWORK, seed_simulator=1)


def chance_of_one(kind, primitive, backend=BACKEND, has_pair=True):
    """How often the target of a CX on |00> reads 1, which only noise can make it do."""
    circuit = QuantumCircuit(2)
    if has_pair:
        circuit.cx(0, 1)
    if kind == "SamplerV2":
        circuit.measure_all()
        job = primitive.run([transpile(circuit, backend, plugin="dqc")], shots=400)
        return job.result()[0].data.meas.slice_bits(1).array.mean()
    out = transpile(circuit, backend, plugin="dqc")
    job = primitive.run([(out, SparsePauliOp("ZI").apply_layout(out.layout))], precision=0.05)
    return (1 - job.result()[0].data.evs) / 2


@pytest.mark.parametrize("kind", ["SamplerV2", "EstimatorV2"])
class TestEachPrimitive:
    def test_qiskits_backend_primitives_have_the_links_noise(self, kind):
        primitive = getattr(primitives, f"Backend{kind}")(backend=BACKEND)
        assert chance_of_one(kind, primitive) == pytest.approx(0.5, abs=0.1)

    @pytest.mark.parametrize("mode", [lambda backend: backend, runtime.Session, runtime.Batch])
    def test_the_runtimes_server_side_primitives_have_it_too(self, kind, mode):
        primitive = getattr(server_side, kind)(mode(BACKEND))
        assert chance_of_one(kind, primitive) == pytest.approx(0.5, abs=0.1)

    @pytest.mark.skipif(not HAS_CLIENT_SIDE, reason="This runtime has no client-side primitives.")
    def test_the_runtimes_client_side_primitives_refuse_a_pair(self, kind):
        with pytest.raises(QiskitError, match="epr"):
            chance_of_one(kind, getattr(runtime, kind)(BACKEND))

    def test_aers_primitives_refuse_a_pair(self, kind):
        with pytest.raises(QiskitError, match="epr"):
            chance_of_one(kind, getattr(aer_primitives, kind).from_backend(BACKEND))

    def test_qiskits_statevector_primitives_refuse_a_protocol(self, kind):
        with pytest.raises(QiskitError):
            chance_of_one(kind, getattr(primitives, f"Statevector{kind[:-2]}")())


def test_only_primitives_that_call_run_know_the_noise_model():
    model = NoiseModel()
    model.add_all_qubit_readout_error([[0, 1], [1, 0]])
    backend = DistributedBackend(NETWORK, noise_model=model)
    samplers = {server_side.SamplerV2: 1, aer_primitives.SamplerV2.from_backend: 0}
    if HAS_CLIENT_SIDE:
        samplers[runtime.SamplerV2] = 0
    for sampler, chance in samplers.items():
        assert chance_of_one("SamplerV2", sampler(backend), backend, has_pair=False) == chance
