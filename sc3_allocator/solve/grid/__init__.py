"""Allocations on a radio's grid: whole slots, whole subchannels, and guards between windows."""
