"""The paper's schedules for the quantum Fourier transform."""
