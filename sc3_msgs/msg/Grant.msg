# What one loop may use. Sent on loops/NAME/grant.
# Cycles start at whole multiples of the cycle time on the hub's clock. From valid_from on, these
# windows replace those of every earlier grant.

std_msgs/Header header               # the stamp is the hub's time of sending

uint64 epoch                         # no unit; rises with each allocation, across restarts too
builtin_interfaces/Time valid_from   # hub's clock
builtin_interfaces/Time valid_until  # hub's clock; then stop sending and go to a safe input

bool admitted                        # if false, the windows are empty
string reason                        # why the loop is not admitted, for people

float64 cycle_time_s                 # s
float64 bits                         # task bits that the windows carry in a cycle
float64 min_bits                     # task bits a cycle below which the plant diverges
float64 cost                         # predicted LQR cost a cycle, unweighted; inf if not admitted
float64 uplink_se                    # bit/s/Hz that the allocation assumed
float64 downlink_se                  # bit/s/Hz that the allocation assumed

RadioWindow uplink
ComputeWindow compute
RadioWindow downlink
