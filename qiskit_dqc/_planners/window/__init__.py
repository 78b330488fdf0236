"""Static and window-based circuit partitioning (WBCP), Algorithms 1 and 3 of Kaur et al."""
