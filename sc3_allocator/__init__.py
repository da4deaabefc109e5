"""Share band, time and CPU among control loops so that the total LQR cost is least."""
