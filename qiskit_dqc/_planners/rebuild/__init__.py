"""Plan a stretch of Pauli rotations and Clifford gates with new gates that suit the network.

`rotations` searches for the copies that the rotations need, and `clifford` finds those for the
Clifford that is left. Both give events, for which `synthesis` writes the local gates. `planner`
joins the three.
"""
