"""New gates for known states and for layers of CZ gates, which cost the ranks of their cuts."""
