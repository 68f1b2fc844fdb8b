#pragma once

#include <array>
#include <cstdint>

#include "bpf/key.h"
#include "model/flow_key.h"

namespace tusk {

using KeyWords = std::array<uint64_t, TUSK_KEY_WORDS>;

// The 5-tuple laid out as in a tusk_key, which is what a filter's tests address.
KeyWords key_words(const FlowKey& key);

}  // namespace tusk
