"""From a plan to a circuit: slots, protocols, routing inside a QPU, and the layout."""
