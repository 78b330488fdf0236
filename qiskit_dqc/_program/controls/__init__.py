"""Gates with many controls, which are distributed by copying functions of their controls.

`reading` says what such a gate does. `regions` groups neighbouring ones, and gives a search
stand-ins that cost as much. Once the search has found their homes, `_planners/functions.py` chooses
the copies, and `_compiler/expansion.py` puts them in the place of the stand-ins.
"""
