"""Comparisons made of many allocations: sweeps, and the figures of the paper."""
