"""Quantiser, plant and closed loop, with no clock of their own."""
