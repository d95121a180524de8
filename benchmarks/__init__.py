"""Scripts that reproduce the measured figures in the docs."""
