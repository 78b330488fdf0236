from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Clbit, Qubit
from qiskit.circuit.library import efficient_su2, quantum_volume

from qiskit_dqc import DistributionError, Network, distribute, verify

NETWORK = Network.line(3, 3)


def circuits():
    loose = QuantumCircuit([Qubit() for _ in range(5)], [Clbit()], metadata={"run": 1})
    for qubit in range(4):
        loose.h(qubit)
        loose.cx(qubit, qubit + 1)
    loose.measure(0, 0)
    with loose.if_test((0, 1)):
        loose.cz(1, 4)
    # Left to Qiskit, a default case does not survive pickling.
    with loose.switch(loose.clbits[0]) as case, case(case.DEFAULT):
        loose.cz(0, 4)
    defined = qasm2.loads(
        "gate g a, b { U(1, 2, 3) a; CX a, b; } qreg q[4];"
        "g q[0], q[1]; g q[1], q[2]; g q[2], q[3]; g q[3], q[0];"
    )
    return [quantum_volume(6, 3, seed=1), efficient_su2(6, reps=1), loose, defined]


@pytest.fixture(scope="module")
def dask_executor():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client.get_executor()


@pytest.fixture(params=["serial", "threads", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    else:
        yield request.getfixturevalue("dask_executor") if request.param == "dask" else None


def test_a_batch_gives_what_single_calls_give(executor):
    batch = circuits()
    results = distribute(iter(batch), NETWORK, seed=5, restore_layout=True, executor=executor)
    for circuit, result in zip(batch, results, strict=True):
        single = distribute(circuit, NETWORK, seed=5, restore_layout=True)
        assert result == single
        assert result.epr_pairs > 0
        assert (result.initial_layout, result.final_layout) == (single.initial_layout,) * 2
        assert result.circuit.metadata == circuit.metadata
    assert verify(batch[2], results[2].circuit, NETWORK)


def test_a_failure_says_which_circuit_it_was(executor):
    batch = [QuantumCircuit(2), QuantumCircuit(10, name="wide"), QuantumCircuit(11)]
    with pytest.raises(DistributionError, match=r"^Circuit 1 \('wide'\): .*10.*9"):
        distribute(batch, NETWORK, executor=executor)


def test_one_circuit_gives_one_result_and_none_give_none(executor):
    assert distribute(QuantumCircuit(2), NETWORK, executor=executor).epr_pairs == 0
    assert distribute([], NETWORK, executor=executor) == []


def test_a_lost_worker_is_blamed_on_its_circuit_and_the_rest_is_cancelled():
    futures = [Future(), Future()]
    futures[0].set_exception(OSError("worker lost"))
    handed_out = iter(futures)

    class Failing(Executor):
        def submit(self, *_):
            return next(handed_out)

    with pytest.raises(DistributionError, match=r"Circuit 0 .* OSError: worker lost"):
        distribute([QuantumCircuit(1)] * 2, NETWORK, executor=Failing())
    assert futures[1].cancelled()


@pytest.mark.parametrize(
    ("batch", "executor", "message"),
    [
        ([QuantumCircuit(1), None], None, "Circuit 1 must be a QuantumCircuit, not NoneType"),
        ("adder.qasm", None, "QuantumCircuit or a list of them, not str"),
        ([], 4, "executor must be"),
        ([], ThreadPoolExecutor, "executor must be"),
    ],
)
def test_wrong_arguments_are_refused(batch, executor, message):
    with pytest.raises(DistributionError, match=message):
        distribute(batch, NETWORK, executor=executor)
