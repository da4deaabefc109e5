# A stretch of the hub's CPU that comes back in every cycle. A part of Grant.

float64 start_s     # s from the start of the hub's cycle; taken modulo the cycle time
float64 duration_s  # s
float64 cpu_hz      # CPU cycles a second
