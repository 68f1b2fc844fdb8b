// Finding a flow in the table, and counting a packet for it.
#pragma once

#include "bpf/bucket.h"
#include "bpf/locate.h"
#include "bpf/packet.h"

enum tusk_search { TUSK_FOUND, TUSK_NOT_HELD, TUSK_SEARCH_ON };

struct tusk_place {
    __u64 bucket;
    __u64 way;
};

TUSK_INLINE __u64 slot_of(struct tusk_place place) {
    return place.bucket * TUSK_BUCKET_SLOTS + place.way;
}

TUSK_INLINE bool has_key(const struct tusk_entry* entry, const struct tusk_key_view* key) {
    const tusk_unaligned_64* address = (const tusk_unaligned_64*)key->addresses;
    if (entry->head != tusk_head_of(key)) {
        return false;
    }
    if (!key->width) {
        return entry->addresses == address[0];
    }
    const struct tusk_addresses* stored = addresses_at(entry->link);
    __u64 difference = stored->word[0] ^ address[0];
    if (key->is_ipv6) {
        TUSK_UNROLL
        for (int index = 1; index < 4; index++) {
            difference |= stored->word[index] ^ address[index];
        }
    }
    return difference == 0 && (!key->has_tunnel || entry->tunnel_id == key->tunnel_id);
}

// Bytes first: the daemon looks for new packets, and would lose bytes that came after the last one.
TUSK_INLINE void add_to_flow(struct tusk_entry* entry, __u64 slot, __u64 cpu, __u32 packets,
                             __u32 bytes) {
    const __u64 tally = entry->tally;
    if (TUSK_LIKELY(tally % (1 << TUSK_CPU_BITS) == cpu)) {
        const __u64 more = (__u64)packets << TUSK_CPU_BITS;
        add_alone(&entry->bytes, bytes);
        if (TUSK_KEEPS_ORDER) {
            TUSK_WRITE_ONCE(entry->tally, tally + more);
        } else {
            TUSK_ADD_IN_ORDER(entry->tally, more);
        }
    } else {
        struct tusk_details* details = details_at(slot);
        __sync_fetch_and_add(&details->shared_bytes, bytes);
        TUSK_ADD_IN_ORDER(details->shared_packets, packets);
    }
}

TUSK_INLINE void note_closing(__u64 slot, __u64 tcp_flags) {
    if (TUSK_UNLIKELY(tcp_flags & (TCP_FIN | TCP_RST | TCP_SYN))) {
        TUSK_WRITE_ONCE(details_at(slot)->closing, closing_of(tcp_flags));
    }
}

// Counts the packet if the slot holds its flow.
TUSK_INLINE bool count_at(__u64 slot, __u64 cpu, const struct tusk_packet* packet) {
    TUSK_AFRESH(packet);  // or half words of the key are spilled: see TUSK_FUNCTION
    const struct tusk_key_view key = tusk_view_of(&packet->key, packet->tunnel_id);
    struct tusk_entry* entry = entry_at(slot);
    if (TUSK_UNLIKELY(!has_key(entry, &key))) {
        return false;
    }
    add_to_flow(entry, slot, cpu, packet->segments, packet->bytes);
    note_closing(slot, packet->tcp_flags);
    return true;
}

TUSK_FUNCTION tusk_count_at_match(const struct tusk_packet* packet, __u32 probe, __u64 matches) {
    if (!packet) {
        return false;
    }
    const struct tusk_place place = {bucket_index(probe), tusk_first_match(matches)};
    return count_at(slot_of(place), current_cpu_index(), packet);
}

// Counts the packet if its flow is in the bucket.
TUSK_FUNCTION tusk_search_bucket(const struct tusk_packet* packet, __u32 probe, __u64 hash) {
    if (!packet) {
        return TUSK_NOT_HELD;
    }
    const struct tusk_bucket* bucket = bucket_at(bucket_index(probe));
    __u64 matches = tusk_bucket_matches(bucket, tusk_tag_of(hash, tusk_width_of(&packet->key)));
    TUSK_UNROLL
    for (int tries = 0; tries < TUSK_BUCKET_SLOTS; tries++) {
        TUSK_BREAK_IF(!matches);
        if (tusk_count_at_match(packet, probe, matches)) {
            return TUSK_FOUND;
        }
        matches &= matches - 1;
    }
    return tusk_may_have_passed(bucket, hash) ? TUSK_SEARCH_ON : TUSK_NOT_HELD;
}

TUSK_FUNCTION tusk_search_table(const struct tusk_packet* packet, __u64 hash) {
    __u32 probe = tusk_first_probe(hash);
    TUSK_UNROLL
    for (int probes = 0; probes < TUSK_MAX_PROBES; probes++) {
        const int found = tusk_search_bucket(packet, probe, hash);
        if (found != TUSK_SEARCH_ON) {
            return found;
        }
        probe = tusk_next_probe(probe, hash);
    }
    return TUSK_NOT_HELD;
}

// Finds the first slot of a bucket that has the flow's tag.
TUSK_INLINE enum tusk_search find_tag(__u32 probe, __u64 hash, tusk_width width, __u64* way) {
    const struct tusk_bucket* bucket = bucket_at(bucket_index(probe));
    const __u64 matches = tusk_bucket_matches(bucket, tusk_tag_of(hash, width));
    if (!matches) {
        return TUSK_UNLIKELY(tusk_may_have_passed(bucket, hash)) ? TUSK_SEARCH_ON : TUSK_NOT_HELD;
    }
    *way = tusk_first_match(matches);
    return TUSK_FOUND;
}

// Packets come in trains. If the flow is the one last found, and its tag is still there in its
// first bucket, the processor need not wait for either hash or search. But then only a branch lies
// between reading the tag and the entry, which is not enough for a processor that reorders loads.
TUSK_INLINE bool find_again(__u64 last_found, __u64 hash, tusk_width width,
                            struct tusk_place* place) {
    if (!TUSK_KEEPS_ORDER || (hash ^ last_found) > 15) {
        return false;
    }
    *place = (struct tusk_place){bucket_index(tusk_first_probe(last_found)), last_found & 15};
    const struct tusk_bucket* bucket = bucket_at(place->bucket);
    const __u64 word = TUSK_READ_ONCE(bucket->word[tusk_tag_word(place->way)]);
    return tusk_tag_in(word, place->way) == tusk_tag_of(last_found, width);
}

// Returns a tusk_search in the upper half, and the probe and the way in the lower.
TUSK_FUNCTION_OF(__u64) tusk_find_second_tag(__u64 hash, tusk_width width) {
    const __u32 probe = tusk_next_probe(tusk_first_probe(hash), hash);
    __u64 way = 0;
    const __u64 found = find_tag(probe, hash, width, &way);
    return found << 32 | probe << 4 | way;
}

// Finds the first slot with the flow's tag in its first two buckets, which is nearly always the
// flow's. With `remembers`, it keeps this CPU's last_found.
TUSK_INLINE enum tusk_search find_quickly(struct tusk_percpu* percpu, __u64 hash, tusk_width width,
                                          bool remembers, struct tusk_place* place) {
    if (remembers && find_again(percpu->last_found, hash, width, place)) {
        return TUSK_FOUND;
    }
    __u64 found = find_tag(tusk_first_probe(hash), hash, width, &place->way);
    if (found == TUSK_FOUND) {
        TUSK_AFRESH(hash);  // the search leaves no register for the bucket
        place->bucket = bucket_index(tusk_first_probe(hash));
    } else if (TUSK_UNLIKELY(found == TUSK_SEARCH_ON)) {
        const __u64 second = tusk_find_second_tag(hash, width);
        *place = (struct tusk_place){bucket_index((__u32)second >> 4), second & 15};
        found = second >> 32;
    }
    if (remembers && found == TUSK_FOUND) {
        percpu->last_found = (hash & ~15ULL) | place->way;
    }
    return (enum tusk_search)found;
}
