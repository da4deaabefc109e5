# Registers a loop with the allocator, or updates it. Sent on loops/NAME/plant.
# Latch it (transient local), or repeat it, so that a restarted allocator hears it too.

std_msgs/Header header

float64 cycle_time_s           # s from one sample to the next
float64 extraction_ratio       # task bits in each raw bit that the sensor sends, up to 1
float64 cycles_per_bit         # CPU cycles for each raw bit
float64 weight 1.0             # no unit; multiplies this loop's cost in the total
int32 priority                 # no unit; the higher stays when not all loops fit
float64 max_cost               # LQR cost a cycle that must not be passed; 0 for none
float64 coding_efficiency 1.0  # ideal bits that the quantiser gets from each bit, up to 1
string cost_model              # "curve" or "bound"; empty for "curve"

uint32 states                  # count, n
uint32 inputs                  # count, m

# x' = Ax + Bu + w with cov(w) = W, at a cost of x'Qx + 2x'Nu + u'Ru.
# Row-major, in the plant's own units.
# q, r and w may also hold a diagonal, or one number that multiplies the identity.
float64[] a                    # n by n
float64[] b                    # n by m
float64[] q                    # n by n
float64[] r                    # m by m
float64[] w                    # n by n
float64[] cross_weight         # N, n by m; empty for none
bool continuous                # true if these describe dx/dt, to be sampled at the cycle time

# With a empty: A = 2^(entropy_bits/n) I, B = Q = I, R = 0 and W = noise_variance I.
float64 entropy_bits           # bits a cycle
float64 noise_variance         # state units squared
