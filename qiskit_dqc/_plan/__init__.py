"""Plans: what every planner yields and the one emitter reads."""
