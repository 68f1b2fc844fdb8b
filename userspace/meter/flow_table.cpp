#include "meter/flow_table.h"

#include <cmath>

#include "bpf/hash.h"

namespace tusk {

uint64_t FlowTable::hash(Slot slot) const {
    return tusk_hash(&arena_.settings().secret, &entry(slot).key, entry(slot).tunnel_id);
}

double FlowTable::rank(Slot slot) const {
    return tusk_flow_rank(hash(slot)) * 0x1p-32;
}

std::optional<FlowTable::Twins> FlowTable::find_twins(Slot slot) const {
    const uint64_t flow_hash = hash(slot);
    const auto buckets = arena_.buckets();
    std::optional<Slot> used;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < TUSK_MAX_PROBES; ++probes) {
        const uint64_t index = tusk_scale(probe, static_cast<uint32_t>(buckets.size()));
        const tusk_bucket bucket = tusk_read_bucket(&buckets[index]);
        uint64_t matches = tusk_bucket_matches(&bucket, tusk_tag_of(flow_hash));
        for (; matches != 0; matches &= matches - 1) {
            const auto found =
                static_cast<Slot>(index * TUSK_BUCKET_SLOTS + tusk_first_match(matches));
            if (!tusk_entry_has_key(&entry(found), &entry(slot).key) ||
                entry(found).tunnel_id != entry(slot).tunnel_id) {
                continue;
            }
            if (used && *used != found) {
                return Twins{*used, found};
            }
            used = found;
        }
        if (!tusk_was_passed(&bucket)) {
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
                tusk_bucket& passed =
                    buckets[tusk_scale(probe, static_cast<uint32_t>(buckets.size()))];
                __atomic_fetch_sub(&passed.word[TUSK_PASSED_WORD], 1ULL << TUSK_PASSED_SHIFT, __ATOMIC_SEQ_CST);
                probe = tusk_next_probe(probe, flow_hash);
            }
        }
        lower_tag(slot, TUSK_TAG_BUSY);
    }
    __atomic_fetch_sub(&arena_.control().occupied, quiet.size(), __ATOMIC_SEQ_CST);
    retiring_ -= quiet.size();
}

}  // namespace tusk
