"""Pictures of results. These modules import matplotlib, so import them only to draw."""
