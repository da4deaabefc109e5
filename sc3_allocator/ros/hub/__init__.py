"""The allocator node's decisions, as plain classes that need no ROS and take the time as given."""
