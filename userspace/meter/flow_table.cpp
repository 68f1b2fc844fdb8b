#include "meter/flow_table.h"

#include <cmath>

#include "bpf/hash.h"

namespace tusk {
namespace {

constexpr uint64_t one_passer = uint64_t{1} << TUSK_PASSER_COUNT_SHIFT;
// Clearing stale bits reads every flow, so it waits until there are enough of them to matter.
constexpr uint64_t flows_to_a_stale_pass = 64;

}  // namespace

uint64_t FlowTable::hash(Slot slot) const {
    const tusk_key_view flow = view(slot);
    return tusk_hash(&arena_.settings().secret, &flow);
}

double FlowTable::rank(Slot slot) const {
    return tusk_flow_rank(hash(slot)) * 0x1p-32;
}

std::optional<FlowTable::Twins> FlowTable::find_twins(Slot slot) const {
    const uint64_t flow_hash = hash(slot);
    const auto buckets = arena_.buckets();
    const tusk_key_view flow = view(slot);
    std::optional<Slot> used;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < TUSK_MAX_PROBES; ++probes) {
        const uint64_t index = tusk_scale(probe, static_cast<uint32_t>(buckets.size()));
        const tusk_bucket& bucket = buckets[index];
        uint64_t matches = tusk_bucket_matches(&bucket, tusk_tag_of(flow_hash, flow.width));
        for (; matches != 0; matches &= matches - 1) {
            const auto found =
                static_cast<Slot>(index * TUSK_BUCKET_SLOTS + tusk_first_match(matches));
            if (!tusk_entry_has_key(&arena_.entry(found, flow.width == TUSK_WIDE), &flow)) {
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
    tusk_admission& others = arena_.admission(slot, is_wide(slot));
    __atomic_fetch_add(&others.foreign_bytes, counts.bytes, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&others.foreign_packets, counts.packets, __ATOMIC_SEQ_CST);
}

void FlowTable::lower_tag(Slot slot, uint16_t to) {
    const uint64_t by = tag(slot) - to;
    const Slot way = slot % TUSK_BUCKET_SLOTS;
    __atomic_fetch_sub(&arena_.buckets()[slot / TUSK_BUCKET_SLOTS].word[tusk_tag_word(way)],
                       by << tusk_tag_shift(way), __ATOMIC_SEQ_CST);
}

template <typename Visit>
void FlowTable::for_each_passed(Slot slot, Visit visit) const {
    const int passed = admission(slot).probes;
    const uint64_t flow_hash = passed > 0 ? hash(slot) : 0;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < passed; ++probes) {
        visit(tusk_scale(probe, arena_.settings().layout.bucket_count), flow_hash);
        probe = tusk_next_probe(probe, flow_hash);
    }
}

void FlowTable::retire(Slot slot) {
    lower_tag(slot, (tag(slot) & TUSK_TAG_WIDE) | TUSK_TAG_BUSY);
    for_each_passed(slot, [this](uint64_t index, uint64_t /*hash*/) {
        __atomic_fetch_sub(&arena_.buckets()[index].word[TUSK_PASSERS_WORD], one_passer,
                           __ATOMIC_SEQ_CST);
        ++stale_passes_;
    });
    just_retired_.push_back(slot);
    ++retiring_;
}

// Passers share bits, so these are worked out anew from the flows that remain. A bucket whose count
// disagrees has been passed in the meantime, and keeps its bits.
void FlowTable::clear_stale_passer_bits() {
    constexpr uint64_t tags = (uint64_t{1} << TUSK_PASSER_BITS_SHIFT) - 1;
    const auto buckets = arena_.buckets();
    std::vector<uint64_t> passers(buckets.size());
    for_each_live([&](Slot slot) {
        for_each_passed(slot, [&](uint64_t index, uint64_t flow_hash) {
            passers[index] = (passers[index] + one_passer) | tusk_passer_bits(flow_hash);
        });
    });
    for (size_t index = 0; index < buckets.size(); ++index) {
        __u64& word = buckets[index].word[TUSK_PASSERS_WORD];
        __u64 before = read_shared(word);
        const __u64 after = (before & tags) | passers[index];
        if (before != after && before / one_passer == after / one_passer) {
            __atomic_compare_exchange_n(&word, &before, after, false, __ATOMIC_SEQ_CST,
                                        __ATOMIC_SEQ_CST);
        }
    }
    stale_passes_ = 0;
}

void FlowTable::begin_waiting() {
    if (just_retired_.empty()) {
        return;
    }
    waiting_.push_back({datapath_.begin_grace(), std::exchange(just_retired_, {})});
    if (stale_passes_ > live() / flows_to_a_stale_pass) {
        clear_stale_passer_bits();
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
    for (const Slot slot : quiet) {
        lower_tag(slot, TUSK_TAG_FREE);
    }
    __atomic_fetch_sub(&arena_.control().occupied, quiet.size(), __ATOMIC_SEQ_CST);
    retiring_ -= quiet.size();
}

}  // namespace tusk
