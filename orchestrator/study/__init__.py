"""A study file, read into a validated and frozen Study."""

from orchestrator.study.study import Study, load_study

__all__ = ["Study", "load_study"]
