# What a mock robot sends round its loop in one cycle: on loops/NAME/uplink from the sensor, then on
# loops/NAME/downlink from the hub. Only data depends on the state; the rest follows from the grant.

std_msgs/Header header

uint64 cycle              # count; that of the PlantState which was coded

float64 granted_bits      # task bits that the windows carry in this cycle
float64 uplink_symbols    # Hz times s, the size of the uplink window
float64 cpu_cycles        # CPU cycles, the size of the compute window
float64 downlink_symbols  # Hz times s, the size of the downlink window

uint32 bits               # count of the bits in data; 0 if there were none, or they were lost
uint8[] data              # the quantiser's code, lowest byte first
