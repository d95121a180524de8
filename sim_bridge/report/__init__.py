"""A study's runs, what they add up to, and the page that tells it."""

from sim_bridge.report.page import write_report
from sim_bridge.report.study import Run, Study

__all__ = ["Run", "Study", "write_report"]
