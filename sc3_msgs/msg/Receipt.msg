# A mock actuator's acknowledgement of one Packet. Sent on loops/NAME/receipt, outside the band.

std_msgs/Header header

uint64 cycle       # count; that of the Packet
bool delivered     # true if its bits arrived in time
float64 log_scale  # no unit; the natural logarithm of the decoder's scale
