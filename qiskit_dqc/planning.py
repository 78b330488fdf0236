"""Write a method of distribution of your own, and read the plan of any method.

Subclass `Planner`, and give an instance to `distribute` or `transpile` as `method`. The compiler
checks its plans, and then places, schedules and emits them as it does its own.
"""

from qiskit_dqc._custom.builder import PlanBuilder
from qiskit_dqc._custom.plan import Operation, Plan, Step
from qiskit_dqc._custom.planner import Planner, Task

__all__ = ["Operation", "Plan", "PlanBuilder", "Planner", "Step", "Task"]
