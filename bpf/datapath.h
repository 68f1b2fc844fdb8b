// One packet's path:
//
//   parse -> filter -> taps -> skip -> hash -> held? -- yes -> count
//                                                '-- no -> flow hash | Bloom | coin -> admit
//
// The fast path has no taps, and leaves the filter until it knows that the flow is not held.
#pragma once

#include "bpf/fast_path.h"
#include "bpf/slow_path.h"

// Counts the packet on the fast path, or returns false and counts nothing. The features are fixed
// at load, so the verifier removes these tests and the paths not taken.
TUSK_INLINE bool fast_path(tusk_frame* frame) {
    const __u32 features = settings()->features;
    if (features & TUSK_NEEDS_SLOW_PATH || starts_late(frame)) {
        return false;
    }
    return TUSK_LIKELY(features & TUSK_WITH_SKIPPING
                           ? !(features & TUSK_WITH_FILTER) && observe_plain(frame, true)
                           : observe_plain(frame, false));
}

TUSK_INLINE void observe(tusk_frame* frame) {
    if (!fast_path(frame)) {
        tusk_slow_path(frame, 0);
    }
}
