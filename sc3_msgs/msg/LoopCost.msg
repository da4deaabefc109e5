# How well one loop is really doing. Sent on loops/NAME/cost.
# The means cover the cycles under a grant, but for the first 100 after each break in service.

std_msgs/Header header

float64 predicted_cost  # LQR cost a cycle, unweighted: the mean of the grants' predictions
float64 measured_cost   # LQR cost a cycle, unweighted: the mean of x'Qx + u'Ru
uint64 cycles           # count of the cycles in those means, which are NaN while it is 0
bool diverged           # true from when the state runs away until cycles are counted again
