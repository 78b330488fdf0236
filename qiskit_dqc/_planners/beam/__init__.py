"""The default planner: beam searches over several orders, starts and lookaheads."""
