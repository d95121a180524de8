"""AMPIC as published by Inoue, Yamashita, Aihara and Yoshida (arXiv:2406.03690).

The symbols are the paper's. docs/paper.md lists the corrections made to its equations.
"""

from ampic.controllers.paper.bias import Bias
from ampic.controllers.paper.controller import PaperController

__all__ = ["Bias", "PaperController"]
