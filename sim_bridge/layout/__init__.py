"""The roads that lead to each signal, and the places of their loops, from a SUMO network."""
