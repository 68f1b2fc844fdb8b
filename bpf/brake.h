// A flood fills the table faster than the daemon can react, so the datapath narrows its own doors
// as the last slots go. The daemon includes this too, to know what the rates were.
#pragma once

#include "bpf/settings.h"

enum { TUSK_HARDEST_BRAKE = 26 };

// How many times the rates are halved. The first halvings get the most slots, because a mild
// overload is the common one.
TUSK_INLINE __u32 tusk_brake(const struct tusk_settings* settings, __u64 occupied) {
    if (TUSK_LIKELY(occupied < settings->brake_from)) {
        return 0;
    }
    const __u64 depth = (occupied - settings->brake_from) * settings->brake_scale;
    if (depth >= 1 << 24) {
        return TUSK_HARDEST_BRAKE;
    }
    return 1 + (__u32)(depth * depth * (TUSK_HARDEST_BRAKE - 1) >> 48);
}

// The brake is a ceiling below the method's widest rate, not a factor: the daemon may lower a rate
// to what the brake allows, and the two must not compound. It rounds up, so that no packet's
// chance is ever 0: the estimators divide by it.
TUSK_INLINE __u64 tusk_braked(__u64 rate, __u64 widest, __u32 brake) {
    if (brake == 0) {
        return rate;
    }
    const __u64 ceiling = (widest + (1ULL << brake) - 1) >> brake;
    return rate < ceiling ? rate : ceiling;
}
