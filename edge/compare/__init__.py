"""A study: several controllers and seeds on the same demand, with tables and a report."""

from edge.compare.plan import Job, plan
from edge.compare.runner import run_jobs
from edge.compare.study import run_study

__all__ = ["Job", "plan", "run_jobs", "run_study"]
