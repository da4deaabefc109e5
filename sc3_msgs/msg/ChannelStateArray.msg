# The links of many loops, one entry each. Sent on channels. An SE of zero is an outage.

std_msgs/Header header  # the stamp only orders the reports; it may be zero

string[] names          # loop names, in any order
float64[] uplink_se     # bit/s/Hz, sensor to hub
float64[] downlink_se   # bit/s/Hz, hub to actuator
