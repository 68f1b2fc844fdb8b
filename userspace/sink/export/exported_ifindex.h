#pragma once

#include <algorithm>

#include "model/window.h"

namespace tusk {

// A capture has no interface and is exported as number 1: collectors drop records that name none.
inline uint32_t exported_ifindex(const SourceInfo& source) {
    return std::max(source.ifindex, 1U);
}

}  // namespace tusk
