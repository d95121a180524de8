"""SUMO as the street: import, loop placement, the TraCI driver, lattices, indicators, reports."""
