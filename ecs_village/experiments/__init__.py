"""Experiments, which are made of many runs: their design, their execution on workers, and their analysis."""
