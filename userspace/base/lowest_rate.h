#pragma once

namespace tusk {

// Below this, the datapath's fixed-point gaps run out and the trajectory hash is too coarse.
inline constexpr double lowest_rate = 1e-7;

}  // namespace tusk
