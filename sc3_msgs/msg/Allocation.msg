# Every loop's grant, one array a field and one entry a loop. Sent on allocation.
# Grant.msg explains the times.

std_msgs/Header header               # the stamp is the hub's time of sending

uint64 epoch                         # no unit; that of the grants
builtin_interfaces/Time valid_from   # hub's clock
builtin_interfaces/Time valid_until  # hub's clock

string status                        # "ok", or "degraded" if a loop that reports was left out
string policy
string access
float64 bandwidth_hz                 # Hz, the hub's whole band
float64 cpu_hz                       # CPU cycles a second, the hub's whole CPU
float64 total_cost                   # LQR cost a cycle, weighted, of the admitted loops
float64 gap                          # duality gap: total_cost is at most this above the optimum; NaN if none
uint32 iterations                    # count of the solver's steps
float64 rounding_cost                # the part of total_cost that is due to the hub's grid

# More of either one would let all loops in: inf if no amount would, NaN if not known.
float64 missing_bandwidth_hz         # Hz
float64 missing_cpu_hz               # CPU cycles a second

string[] names
bool[] admitted
float64[] cycle_time_s               # s
float64[] bits                       # task bits that the windows carry in a cycle
float64[] min_bits                   # task bits a cycle below which the plant diverges
float64[] cost                       # predicted LQR cost a cycle, unweighted; inf if not admitted
float64[] uplink_se                  # bit/s/Hz that the allocation assumed
float64[] downlink_se                # bit/s/Hz that the allocation assumed

float64[] uplink_start_s             # s from the start of the hub's cycle
float64[] uplink_duration_s          # s
float64[] uplink_offset_hz           # Hz from the lower edge of the band
float64[] uplink_bandwidth_hz        # Hz
float64[] compute_start_s            # s from the start of the hub's cycle
float64[] compute_duration_s         # s
float64[] compute_cpu_hz             # CPU cycles a second
float64[] downlink_start_s           # s from the start of the hub's cycle
float64[] downlink_duration_s        # s
float64[] downlink_offset_hz         # Hz from the lower edge of the band
float64[] downlink_bandwidth_hz      # Hz
