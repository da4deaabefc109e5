"""Measured logs of a link, in the many forms in which tools and spreadsheets save them."""
