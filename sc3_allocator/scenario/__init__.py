"""Files, units and traces in; checked model objects out."""
