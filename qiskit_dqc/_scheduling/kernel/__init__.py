"""One pass of the scheduler: each node in turn takes the first time that earlier ones leave free.

The nodes come in an order in which the slots suffice, so each finds a time, and none can deadlock.
A backward pass takes them in reverse and counts time from the end.
"""
