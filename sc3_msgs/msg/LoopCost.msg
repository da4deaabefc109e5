# How well one loop is really doing. Sent on loops/NAME/cost.

std_msgs/Header header

float64 predicted_cost  # LQR cost a cycle, unweighted: the mean of the grants' predictions
float64 measured_cost   # LQR cost a cycle, unweighted: the mean of x'Qx + u'Ru
uint64 cycles           # count of the cycles in those means
bool diverged           # true once the state has run away
