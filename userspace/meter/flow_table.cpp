#include "meter/flow_table.h"

#include <cmath>

#include "bpf/hash.h"

namespace tusk {
namespace {

// Other passers may share this one's bit, so the bits go only with the last of them.
void forget_passer(tusk_bucket& bucket) {
    __u64& word = bucket.word[TUSK_PASSERS_WORD];
    __u64 before = read_shared(word);
    __u64 after = 0;
    do {
        after = before - (1ULL << TUSK_PASSER_COUNT_SHIFT);
        if (static_cast<uint16_t>(after >> TUSK_PASSER_COUNT_SHIFT) == 0) {
            after = static_cast<uint32_t>(after);
        }
    } while (!__atomic_compare_exchange_n(&word, &before, after, true, __ATOMIC_SEQ_CST,
                                          __ATOMIC_SEQ_CST));
}

}  // namespace

uint64_t FlowTable::hash(Slot slot) const {
    const tusk_key_view flow = key(slot);
    return tusk_hash(&arena_.settings().secret, &flow);
}

double FlowTable::rank(Slot slot) const {
    return tusk_flow_rank(hash(slot)) * 0x1p-32;
}

std::optional<FlowTable::Twins> FlowTable::find_twins(Slot slot) const {
    const uint64_t flow_hash = hash(slot);
    const auto buckets = arena_.buckets();
    const tusk_key_view flow = key(slot);
    std::optional<Slot> used;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < TUSK_MAX_PROBES; ++probes) {
        const uint64_t index = tusk_scale(probe, static_cast<uint32_t>(buckets.size()));
        const tusk_bucket& bucket = buckets[index];
        uint64_t matches = tusk_bucket_matches(&bucket, tusk_tag_of(flow_hash));
        for (; matches != 0; matches &= matches - 1) {
            const auto found =
                static_cast<Slot>(index * TUSK_BUCKET_SLOTS + tusk_first_match(matches));
            if (!tusk_entry_has_key(&entry(found), &flow)) {
                continue;
            }
            if (used && *used != found) {
                return Twins{*used, found};
            }
            used = found;
        }
        if (!tusk_may_have_passed(&bucket, flow_hash)) {
            break;
        }
        probe = tusk_next_probe(probe, flow_hash);
    }
    return std::nullopt;
}

void FlowTable::add_counts(Slot slot, const Counts& counts) {
    __atomic_fetch_add(&arena_.admission(slot).foreign_bytes, counts.bytes, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&arena_.admission(slot).foreign_packets, counts.packets, __ATOMIC_SEQ_CST);
}

void FlowTable::lower_tag(Slot slot, uint64_t by) {
    const Slot way = slot % TUSK_BUCKET_SLOTS;
    __atomic_fetch_sub(&arena_.buckets()[slot / TUSK_BUCKET_SLOTS].word[tusk_tag_word(way)],
                       by << tusk_tag_shift(way), __ATOMIC_SEQ_CST);
}

void FlowTable::retire(Slot slot) {
    lower_tag(slot, tusk_tag_of(hash(slot)) - TUSK_TAG_BUSY);
    just_retired_.push_back(slot);
    ++retiring_;
}

void FlowTable::begin_waiting() {
    if (!just_retired_.empty()) {
        waiting_.push_back({datapath_.begin_grace(), std::exchange(just_retired_, {})});
    }
}

std::vector<Slot> FlowTable::take_quiet() {
    std::vector<Slot> quiet;
    for (; !waiting_.empty() && datapath_.is_grace_over(waiting_.front().ticket);
         waiting_.pop_front()) {
        quiet.insert(quiet.end(), waiting_.front().slots.begin(), waiting_.front().slots.end());
    }
    return quiet;
}

void FlowTable::release(const std::vector<Slot>& quiet) {
    const auto buckets = arena_.buckets();
    for (const Slot slot : quiet) {
        if (admission(slot).probes > 0) {
            const uint64_t flow_hash = hash(slot);
            uint32_t probe = tusk_first_probe(flow_hash);
            for (int probes = 0; probes < admission(slot).probes; ++probes) {
                forget_passer(buckets[tusk_scale(probe, static_cast<uint32_t>(buckets.size()))]);
                probe = tusk_next_probe(probe, flow_hash);
            }
        }
        lower_tag(slot, TUSK_TAG_BUSY);
    }
    __atomic_fetch_sub(&arena_.control().occupied, quiet.size(), __ATOMIC_SEQ_CST);
    retiring_ -= quiet.size();
}

}  // namespace tusk
