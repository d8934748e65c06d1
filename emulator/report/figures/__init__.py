"""Figures for a paper: those of the paper that coopnc follows, and those of a sweep."""
