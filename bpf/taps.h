// Copies facts about single packets to the daemon.
#pragma once

#include "bpf/packet.h"
#include "bpf/skip.h"
#include "bpf/tap_head.h"
#include "bpf/trajectory.h"

// sFlow's sample: the first bytes of one packet in N.
TUSK_FUNCTION tusk_sample_packet(tusk_frame* frame, const struct tusk_packet* packet) {
    if (!packet) {
        return 0;
    }
    struct tusk_percpu* percpu = percpu_of(current_cpu_index());
    const __u32 count = take_samples(&settings()->taps.packet_samples, percpu,
                                     &percpu->taps.sample_countdown, packet->segments);
    struct tusk_packet_sample* sample = ring_reserve(sizeof *sample);
    if (!sample) {
        add_to(&percpu->taps.samples_lost, count);
        return 0;
    }
    const struct tusk_cursor start = frame_start(frame);
    const __u32 available = frame_available(frame) - start.offset;
    const __u32 wanted = available < sizeof sample->header ? available : sizeof sample->header;
    const __u32 length = (__u32)(tusk_forget_range(wanted - 1) % sizeof sample->header) + 1;
    sample->head = tap_head(TUSK_TAP_PACKET_SAMPLE);
    sample->frame_length = frame_length(frame) - start.offset;
    sample->bytes = packet->bytes;
    sample->largest_ip = percpu->largest_ip;
    sample->segment_size = (__u16)frame_segment_size(frame);
    sample->segments = (__u16)packet->segments;
    sample->count = (__u16)count;
    sample->protocol = (__u16)start.protocol;
    sample->network = (__u16)(packet->network - start.offset);
    sample->header_length =
        frame_copy(frame, start.offset, sample->header, length) ? (__u16)length : 0;
    ring_submit(sample);
    return 0;
}

// For each IP packet that passed the filter, before its key is grouped.
TUSK_INLINE void tap(tusk_frame* frame, struct tusk_percpu* percpu, struct tusk_packet* packet) {
    if (settings()->taps.packet_samples.fixed &&
        !skips(&percpu->taps.sample_countdown, packet->segments)) {
        tusk_sample_packet(frame, packet);
    }
    if (settings()->taps.trajectory.threshold) {
        sample_trajectory(frame, percpu, packet);
    }
}
