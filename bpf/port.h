// What the datapath needs from where it runs. Each *.bpf.c and host.c defines `tusk_frame`,
// includes the datapath and then supplies these.
#pragma once

#include "bpf/settings.h"

#ifdef __bpf__
// A global function. The verifier checks it once, whoever calls it, but takes each pointer
// argument as possibly null and allows only an integer as the result.
// Without CAP_PERFMON, Linux 6.1 refuses a second narrow store into one word of the stack, but not
// through such an argument. So these also fill in the structs of their callers.
#define TUSK_FUNCTION_OF(type) __attribute__((noinline)) type
// A call that can take any arguments, but which the verifier checks anew each time.
#define TUSK_SUBROUTINE static __attribute__((noinline))
#else
#define TUSK_FUNCTION_OF(type) static type
#define TUSK_SUBROUTINE static
#endif
#define TUSK_FUNCTION TUSK_FUNCTION_OF(int)

// Leaves an unrolled loop from the top of its body. A plain break would be merged into the loop's
// condition, and then the compiler gives up unrolling.
#define TUSK_BREAK_IF(condition) \
    __asm__ volatile("");        \
    if (condition)               \
    break

TUSK_INLINE const struct tusk_settings* settings(void);
TUSK_INLINE __u8* shared_state(void);
TUSK_INLINE __u32 current_cpu(void);
// The id of this CPU's packet's source, if the program serves them all. If it has one source's
// settings built in, 0.
TUSK_INLINE __u64 chosen_source(__u64 cpu);

// A place in a frame, and what starts there.
struct tusk_cursor {
    __u32 offset;
    __u32 protocol;
};

// The part of the frame that can be read in place.
TUSK_INLINE const __u8* frame_begin(tusk_frame* frame);
TUSK_INLINE const __u8* frame_end(tusk_frame* frame);
// Copies from anywhere in the frame; false if the frame ends too soon.
TUSK_INLINE bool frame_copy(tusk_frame* frame, __u32 offset, void* to, __u32 length);
// How many bytes frame_copy can reach, and how many the frame had on the wire.
TUSK_INLINE __u32 frame_available(tusk_frame* frame);
TUSK_INLINE __u32 frame_length(tusk_frame* frame);
// The first header that can be parsed: TUSK_ETHERNET, TUSK_LLC or an EtherType.
TUSK_INLINE struct tusk_cursor frame_start(tusk_frame* frame);
// A quicker guess at that header, by the device's type, for the plain parser.
TUSK_INLINE __u32 frame_protocol(tusk_frame* frame);
// The payload of each segment of an offloaded aggregate, else 0; and their number, if known.
TUSK_INLINE __u32 frame_segment_size(tusk_frame* frame);
TUSK_INLINE __u32 frame_segments(tusk_frame* frame);
// Nanoseconds on the boot clock in the kernel, and since 1970 on the host.
TUSK_INLINE __u64 frame_time(tusk_frame* frame);

// Room for one record in the taps' ring, or null if it is full.
TUSK_INLINE void* ring_reserve(__u32 size);
TUSK_INLINE void ring_submit(void* record);
