"""Decide: the road network, estimation, controllers, the Ising problem and its solvers."""
