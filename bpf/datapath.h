// One packet's way:
//
//   parse -> filter -> taps -> skip -> hash -> held? -- yes -> count
//                                                '-- no -> flow hash | Bloom | coin -> admit
#pragma once

#include "bpf/full_way.h"
#include "bpf/short_way.h"

// Counts the packet on the short way, or returns false and counts nothing. The features are fixed
// at load, so the verifier removes these tests and the ways not taken.
TUSK_INLINE bool observe_quickly(tusk_frame* frame) {
    const __u32 features = settings()->features;
    return !(features & TUSK_NEEDS_FULL_WAY) && !starts_late(frame) &&
           TUSK_LIKELY(features & TUSK_WITH_SKIPPING ? observe_plain(frame, true)
                                                     : observe_plain(frame, false));
}

TUSK_INLINE void observe(tusk_frame* frame) {
    if (!observe_quickly(frame)) {
        tusk_observe_in_full(frame, 0);
    }
}
