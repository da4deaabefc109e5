# A rectangle of time and frequency that comes back in every cycle. A part of Grant.

float64 start_s       # s from the start of the hub's cycle; taken modulo the cycle time
float64 duration_s    # s
float64 offset_hz     # Hz from the lower edge of the hub's band
float64 bandwidth_hz  # Hz
