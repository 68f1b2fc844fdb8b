// The way for a plain packet and no extras, on which the key never leaves the frame. It hands the
// rare cases, such as an admission, to the full way, which parses the packet again.
#pragma once

#include "bpf/full_way.h"
#include "bpf/parse_plain.h"

// No run on this way is ever preempted.
TUSK_INLINE void count_one(__u64* packets, __u64* bytes, const struct tusk_packet* packet) {
    add_alone(bytes, packet->bytes);
    add_alone(packets, 1);
}

// This way does not ask whether the source sees decrypted packets: the full way will.
TUSK_INLINE bool is_for_ipsec(const struct tusk_key_view* key, __u32 ports) {
    return TUSK_HAS_SECURITY_PATH && TUSK_UNLIKELY(may_carry_ipsec((__u8)key->kind, ports));
}

// Counts a plain packet, or returns false and counts nothing. It is inlined once for each family,
// so that the compiler can drop all that does not apply and keep the rest in registers.
TUSK_INLINE bool count_plain(tusk_frame* frame, struct tusk_lane* lane, __u64 cpu,
                             struct tusk_packet* packet, struct tusk_key_view key,
                             bool is_skipping) {
    if (is_skipping) {
        if (is_for_ipsec(&key, plain_ports(&key)) || !skips(&lane->countdown, 1)) {
            return false;
        }
        count_one(&lane->untracked_packets, &lane->untracked_bytes, packet);
        return true;
    }
    if (!parse_plain_transport(frame, packet, &key) || is_for_ipsec(&key, key.ports)) {
        return false;
    }
    key.kind |= source_bits(cpu);
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    const enum tusk_search found = count_quickly(lane, cpu, packet, &key, hash, true);
    if (found == TUSK_FOUND) {
        count_one(&lane->tracked_packets, &lane->tracked_bytes, packet);
    } else if (found == TUSK_NOT_HELD) {
        const tusk_pass pass = try_doors_for_one(hash, cpu);
        if (TUSK_UNLIKELY(pass)) {
            tusk_observe_in_full(frame, pass);
        } else {
            count_one(&lane->untracked_packets, &lane->untracked_bytes, packet);
        }
    }
    return found != TUSK_SEARCH_ON;
}

TUSK_INLINE bool observe_plain(tusk_frame* frame, bool is_skipping) {
    // The calls come first, while there is nothing for them to push out of the registers.
    if (TUSK_HAS_SECURITY_PATH && TUSK_UNLIKELY(awaited_decrypted() > 0) &&
        frame_was_decrypted(frame)) {
        return false;
    }
    const __u32 length = frame_length(frame);
    const __u64 cpu = current_cpu_index();
    if (frame_segment_size(frame)) {
        return false;
    }
    struct tusk_lane* lane = lane_of(cpu);
    struct tusk_packet packet = {.segments = 1};
    const __u8* network;
    const __u32 type = find_plain_network(frame, &network, &packet.network);
    const __u32 room = plain_room(length, &packet, lane->largest_ip);
    struct tusk_key_view key;
    if (TUSK_LIKELY(type == on_wire(ETHER_IPV4) &&
                    parse_plain_ipv4(frame, network, room, &packet, &key))) {
        return count_plain(frame, lane, cpu, &packet, key, is_skipping);
    }
    if (type == on_wire(ETHER_IPV6) && parse_plain_ipv6(frame, network, room, &packet, &key)) {
        return count_plain(frame, lane, cpu, &packet, key, is_skipping);
    }
    return false;
}
