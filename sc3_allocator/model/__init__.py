"""Loops, links, plants and their cost curves: plain data and mathematics."""
