"""Simulation and the proof, each as a check on the other."""

from qiskit_dqc import verify


def simulate(*circuits, method="simulation", **options):
    """The simulation's report. The proof must not pass what that finds different."""
    report = verify(*circuits, method=method, **options)
    if report.verdict == "different":
        assert not verify(*circuits, method="proof", **options), str(report)
    return report


def check_equivalent(*circuits, must_prove=True, **options):
    report = verify(*circuits, method="simulation", **options)
    assert report.verdict == "equivalent", str(report)
    proof = verify(*circuits, method="proof", **options)
    assert proof.proved or not must_prove, str(proof)
