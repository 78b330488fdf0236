import os

# The test workers already fill the cores, and more threads for small matrices only slow them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
