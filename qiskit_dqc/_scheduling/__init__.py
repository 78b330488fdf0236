"""Reorder the steps of a plan so that its links work side by side, and make pairs ahead."""
