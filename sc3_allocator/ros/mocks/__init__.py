"""Mock robots: the parts of `sim`, each behind ROS topics."""
