"""What a calibrated error means. The estimate and the simulated noise share this reading."""


def chance_of_error(name: str, num_qubits: int, error: float) -> float:
    """How often an instruction fails.

    A gate's calibrated error is its average infidelity. That understates the chance of a Pauli
    error by d / (d + 1) in d dimensions, as some states survive some errors.
    """
    if name in ("epr", "measure", "reset"):
        return error
    dimension = 2**num_qubits
    return min(1.0, error * (dimension + 1) / dimension)
