"""Sparse, graph and iterative kernels. They take arrays and know no element."""
