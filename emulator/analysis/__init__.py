"""Judging measurements: their statistics, their intervals, and the verdict against the models."""
