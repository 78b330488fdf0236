"""An order for rotations that may run in any order, whether or not they commute."""

from __future__ import annotations

from qiskit_dqc._plan.model import Act
from qiskit_dqc._planners.rebuild import tuning
from qiskit_dqc._planners.rebuild.model import StretchTask
from qiskit_dqc._planners.rebuild.rotations import RotationSearch, Trial


def free_order(task: StretchTask) -> list[int]:
    """The order in which a search runs them if none waits for another, or else the given one."""
    count = len(task.form.rotations)
    if task.is_searchable:
        search = RotationSearch(task, in_order=False)
        width = min(tuning.FREE_ORDER_WIDTH, tuning.LEVELS[task.level].width, search.widest)
        most = count * len(task.qpus) * tuning.PRICE_STEPS + 1
        if found := search.run(Trial(task.start, True, width), most, lambda *_: True):
            events = search.schedule_of(found).events
            return [event.subject for event in events if event.act == Act.RUN]
    return list(range(count))
