"""Whole tasks, from a scenario to files: a run, a sweep, the paper's figures."""
