# What the actuator applies, to be held until the next message. Sent on loops/NAME/input.

std_msgs/Header header

uint64 cycle     # count; that of the PlantState which this answers
float64[] input  # u, in the plant's own units, from its working point
