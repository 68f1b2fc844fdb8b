// The fast path: for a plain packet and no extras. Rare cases, such as an admission, go to the slow
// path, which parses the packet again.
//
// It keeps only the frame, its IP header, the CPU's counters and the hash, for which BPF has four
// registers that outlive a call. All else is read again when it is needed: see TUSK_AFRESH.
// Each function returns false if it has counted nothing.
#pragma once

#include "bpf/parse_plain.h"
#include "bpf/slow_path.h"

// No run on this path is ever preempted.
TUSK_INLINE void count_one(__u64* packets, __u64* bytes, __u32 packet_bytes) {
    add_alone(bytes, packet_bytes);
    add_alone(packets, 1);
}

TUSK_INLINE struct tusk_plain afresh(struct tusk_plain* ip) {
    TUSK_AFRESH(ip->header);
    return *ip;
}

TUSK_INLINE struct tusk_key_view key_on(const struct tusk_percpu* percpu, struct tusk_plain ip) {
    struct tusk_key_view key = plain_key(ip);
    key.kind |= source_bits(percpu->cpu & settings()->offsets.cpu_mask);
    return key;
}

TUSK_INLINE bool count_if_held(tusk_frame* frame, struct tusk_plain ip, struct tusk_percpu* percpu,
                               __u64 slot) {
    struct tusk_entry* entry = entry_at(slot);
    const struct tusk_key_view key = key_on(percpu, afresh(&ip));
    if (TUSK_UNLIKELY(!has_key(entry, &key))) {
        return false;
    }
    const __u32 bytes = plain_bytes(afresh(&ip));
    add_to_flow(entry, slot, percpu->cpu, 1, bytes);
    count_one(&percpu->tracked_packets, &percpu->tracked_bytes, bytes);
    note_closing(slot, plain_tcp_flags(frame, afresh(&ip)));
    return true;
}

TUSK_INLINE void count_as_untracked(struct tusk_plain ip, struct tusk_percpu* percpu) {
    count_one(&percpu->untracked_packets, &percpu->untracked_bytes, plain_bytes(afresh(&ip)));
}

// Only here is the filter run, since a flow that is in the table has passed it.
TUSK_INLINE void count_not_held(tusk_frame* frame, struct tusk_plain ip, struct tusk_percpu* percpu,
                                __u64 hash) {
    if (settings()->features & TUSK_WITH_FILTER) {
        const struct tusk_key_view key = plain_key(afresh(&ip));
        if (!filter_accepts_view(&key)) {
            add_alone(&percpu->filtered, 1);
            return;
        }
    }
    // The one does not call the other, because the stack has no room for both.
    tusk_admission admission =
        has_usual_rules() ? tusk_try_usual_rules(hash, plain_bytes(afresh(&ip)), percpu->cpu)
                          : NOT_AS_USUAL;
    if (TUSK_UNLIKELY(admission == NOT_AS_USUAL)) {
        const __u64 traffic = 1ULL << 32 | plain_bytes(afresh(&ip));
        admission = tusk_try_rules(hash, traffic, plain_tcp_flags(frame, ip));
    }
    if (TUSK_UNLIKELY(admission)) {
        tusk_slow_path(frame, admission);
    } else {
        count_as_untracked(ip, percpu);
    }
}

TUSK_INLINE bool count_plain(tusk_frame* frame, struct tusk_plain ip, struct tusk_percpu* percpu,
                             bool is_skipping) {
    const struct tusk_key_view key = key_on(percpu, afresh(&ip));
    // This path does not ask whether the source sees decrypted packets: the slow path will.
    if (TUSK_IS_TC && TUSK_UNLIKELY(may_carry_ipsec((__u8)key.kind, key.ports))) {
        return false;
    }
    if (is_skipping) {
        if (!skips(&percpu->countdown, 1)) {
            return false;
        }
        count_as_untracked(ip, percpu);
        return true;
    }
    const __u64 hash = tusk_hash(&settings()->secret, &key);
    struct tusk_place place = {0};
    const enum tusk_search found = find_quickly(percpu, hash, key.width, true, &place);
    if (found == TUSK_NOT_HELD) {
        count_not_held(frame, ip, percpu, hash);
        return true;
    }
    return found == TUSK_FOUND && count_if_held(frame, ip, percpu, slot_of(place));
}

TUSK_INLINE bool observe_plain(tusk_frame* frame, bool is_skipping) {
    // The calls come first, while there is nothing for them to push out of the registers.
    if (TUSK_IS_TC && TUSK_UNLIKELY(awaited_decrypted() > 0) && frame_was_decrypted(frame)) {
        return false;
    }
    const __u32 length = frame_length(frame);
    const __u64 cpu = current_cpu_index();
    if (frame_segment_size(frame)) {
        return false;
    }
    struct tusk_percpu* percpu = percpu_of(cpu);
    const __u8* network;
    __u32 offset;
    const __u32 type = find_plain_network(frame, &network, &offset);
    // At tc, the kernel has taken the first tag out of the frame. Leaving out the case of a second
    // one spares the verifier a third of its walk.
    if (TUSK_IS_TC && offset > ETHERNET_BYTES) {
        return false;
    }
    const __u32 room = plain_room(length, offset, percpu->largest_ip);
    if (TUSK_LIKELY(type == on_wire(ETHER_IPV4))) {
        const struct tusk_plain ip = {network, false};
        return TUSK_LIKELY(is_plain(frame, ip, room)) &&
               count_plain(frame, ip, percpu, is_skipping);
    }
    const struct tusk_plain ip = {network, true};
    return type == on_wire(ETHER_IPV6) && is_plain(frame, ip, room) &&
           count_plain(frame, ip, percpu, is_skipping);
}
