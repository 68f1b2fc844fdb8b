// The part of port.h that XDP and tc have in common: they run on one device, and can read its
// packets in place.
#pragma once

#include "bpf/kernel.h"

TUSK_INLINE __u64 chosen_source(__u64 cpu) {
    (void)cpu;
    return 0;
}

TUSK_INLINE const __u8* frame_begin(tusk_frame* frame) {
    return (const __u8*)(long)frame->data;
}

TUSK_INLINE const __u8* frame_end(tusk_frame* frame) {
    return (const __u8*)(long)frame->data_end;
}

TUSK_INLINE __u32 frame_available(tusk_frame* frame) {
    return frame_length(frame);
}
