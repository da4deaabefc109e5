"""The rqt plugin."""
