"""Reproduces the tables and figures of Chen, Liu, Chai and Shi, "The macroscopic finite-difference
scheme and modified equations of the general propagation multiple-relaxation-time lattice Boltzmann
model".

In the CSV files here, `published_lb` and `published_fd` are the paper's root-mean-square errors,
and `expected` is the error from an independent implementation of the method.
"""
