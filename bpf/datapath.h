// One packet's way:
//
//   parse -> filter -> taps -> skip -> hash -> held? -- yes -> count
//                                                '-- no -> flow hash | Bloom | coin -> admit
#pragma once

#include "bpf/full_way.h"
#include "bpf/short_way.h"

// The features are fixed at load, so the verifier removes these tests and the ways not taken.
TUSK_INLINE void observe(tusk_frame* frame) {
    const __u32 features = settings()->features;
    if (features & TUSK_WITH_EXTRAS ||
        TUSK_UNLIKELY(features & TUSK_WITH_SKIPPING ? !observe_plain(frame, true)
                                                    : !observe_plain(frame, false))) {
        tusk_observe_in_full(frame, 0);
    }
}
