#pragma once

#include "cli/flags.h"

namespace tusk {

// For every command that reads captures.
inline void declare_trust_ip_length(Flags& flags, bool& target) {
    flags.toggle("trust-ip-length", "Count packets that were sliced before the capture", target);
}

}  // namespace tusk
