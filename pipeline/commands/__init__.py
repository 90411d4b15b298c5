"""One module for each `falcon-stream` command. They import Numba and Faust only when run."""
