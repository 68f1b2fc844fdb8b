// Weights and rates, which decide admission. The daemon includes this too.
#pragma once

#include "bpf/settings.h"

// A probability, out of this.
#define TUSK_CERTAIN (1ULL << 32)

// A packet weighs its bytes in units of 128, but no less than one of 768 bytes: half of a full
// Ethernet frame, and so near the mean on most links. Hence traffic of weight W has at most W / 6
// packets and 128 W bytes, and a flow that is large by either is heavy.
#define TUSK_WEIGHT_BYTES 128U
#define TUSK_PACKET_WEIGHT 6U

TUSK_INLINE __u64 tusk_weight_with_bytes(__u64 packets, __u64 bytes) {
    return tusk_greater(packets * TUSK_PACKET_WEIGHT,
                        (bytes + TUSK_WEIGHT_BYTES - 1) / TUSK_WEIGHT_BYTES);
}

// The papers' methods count packets, and there each weighs 1.
TUSK_INLINE __u64 tusk_packet_weight(const struct tusk_settings* settings) {
    return settings->features & TUSK_WEIGHS_BYTES ? TUSK_PACKET_WEIGHT : 1;
}

TUSK_INLINE __u64 tusk_weight(const struct tusk_settings* settings, __u64 packets, __u64 bytes) {
    return settings->features & TUSK_WEIGHS_BYTES ? tusk_weight_with_bytes(packets, bytes)
                                                  : packets;
}

// What the coin's rate is multiplied by. With bytes, any set of flows has the same share of the
// coin's sample as of the link, even in a flood of far smaller packets.
TUSK_INLINE __u64 tusk_stake(const struct tusk_settings* settings, __u64 packets, __u64 bytes) {
    return settings->features & TUSK_WEIGHS_BYTES ? bytes : packets;
}

// A rate is the method's widest, lowered by so many steps that one byte can record it. Eight equal
// steps halve it.
enum { TUSK_STEPS_TO_HALVE = 8, TUSK_LAST_STEP = 255 };

// Rounded up, so that no chance becomes 0: the estimators divide by it.
TUSK_INLINE __u64 tusk_rate_at(__u64 widest, __u32 step) {
    const __u64 sixteenths = 16 - step % TUSK_STEPS_TO_HALVE;
    return widest ? ((widest * sixteenths - 1) >> (4 + step / TUSK_STEPS_TO_HALVE)) + 1 : 0;
}

enum { TUSK_MOST_HALVINGS = 26 };

// A flood fills memory faster than the daemon can react, so the datapath lowers its own rates as
// the last of it goes. The first halvings get the most room, because a mild overload is the common
// one. This is a ceiling, not a factor: the daemon may adopt it, and the two must not compound.
TUSK_INLINE __u32 tusk_throttled(__u32 step, const struct tusk_throttle* throttle, __u64 used) {
    if (TUSK_LIKELY(used < throttle->from)) {
        return step;
    }
    const __u64 depth = tusk_lesser((used - throttle->from) * throttle->scale, 1 << 24);
    const __u64 halvings = 1 + (depth * depth * (TUSK_MOST_HALVINGS - 1) >> 48);
    return (__u32)tusk_greater(halvings * TUSK_STEPS_TO_HALVE, step);
}
