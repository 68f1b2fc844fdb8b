// Values that several exports write in the same way.
#pragma once

#include <algorithm>

#include "model/window.h"

namespace tusk {

inline int64_t unix_milliseconds(WallTime time) {
    return time.time_since_epoch() / std::chrono::milliseconds(1);
}

// A capture has no interface and is exported as number 1: collectors drop records that name none.
inline uint32_t exported_ifindex(const SourceInfo& source) {
    return std::max(source.ifindex, 1U);
}

}  // namespace tusk
