#pragma once

#include <utility>

#include "model/window.h"

namespace tusk {

// The members of Totals, by the names that records give them.
inline constexpr std::pair<const char*, uint64_t Totals::*> total_fields[] = {
    {"packets", &Totals::packets},
    {"bytes", &Totals::bytes},
    {"tracked_packets", &Totals::tracked_packets},
    {"untracked_packets", &Totals::untracked_packets},
    {"non_ip", &Totals::non_ip},
    {"malformed", &Totals::malformed},
    {"filtered", &Totals::filtered},
    {"refused", &Totals::refused},
    {"dropped", &Totals::dropped},
};

}  // namespace tusk
