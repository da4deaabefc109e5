# A plant's true state, once a cycle, from a mock plant or a simulator. Sent on loops/NAME/state.

std_msgs/Header header

uint64 cycle     # count of samples; it starts again when the plant does
float64[] state  # x, in the plant's own units, from its working point
