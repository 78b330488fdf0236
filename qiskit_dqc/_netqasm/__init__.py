"""Runs one QPU's program through the NetQASM SDK, which only `sdk.py` imports."""
