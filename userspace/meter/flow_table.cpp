#include "meter/flow_table.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace tusk {
namespace {

constexpr uint64_t one_overflow = uint64_t{1} << TUSK_OVERFLOW_COUNT_SHIFT;
// Clearing stale bits reads every flow, so it waits until there are enough of them to matter.
constexpr uint64_t flows_to_a_stale_overflow = 64;

constexpr uint64_t last_word_tags = (uint64_t{1} << TUSK_OVERFLOW_BITS_SHIFT) - 1;

// In the form of tusk_bucket_matches.
uint64_t live_ways(const tusk_bucket& bucket) {
    uint64_t live = 0;
    for (int word = 0; word < 4; ++word) {
        live |= tusk_slot_set(word, read_shared(bucket.word[word]) << 1, TUSK_EACH_FIELD);
    }
    return live;
}

// Writes their slots behind the first `count`, and returns the new count.
size_t list_ways(uint64_t ways, Slot first, std::vector<Slot>& slots, size_t count) {
    constexpr size_t at_once = 4;  // are written whether live or not, which spares most branches
    if (slots.size() < count + TUSK_BUCKET_SLOTS + at_once) {
        slots.resize(2 * count + TUSK_BUCKET_SLOTS + at_once);
    }
    while (ways != 0) {
        for (size_t i = 0; i < at_once; ++i) {
            slots[count] = first + static_cast<Slot>(tusk_first_match(ways));
            count += ways != 0 ? 1 : 0;
            ways &= ways - 1;
        }
    }
    return count;
}

bool is_empty(const tusk_bucket& bucket) {
    return (read_shared(bucket.word[0]) | read_shared(bucket.word[1]) |
            read_shared(bucket.word[2]) |
            (read_shared(bucket.word[TUSK_OVERFLOW_WORD]) & last_word_tags)) == 0;
}

}  // namespace

size_t FlowTable::list_live(size_t word, std::vector<Slot>& slots) const {
    constexpr size_t batch = 1024;
    const auto words = state_.used_groups();
    size_t count = 0;
    for (; word < words.size() && count < batch; ++word) {
        for (uint64_t used = read_shared(words[word]); used != 0; used &= used - 1) {
            for (const tusk_bucket& bucket : group(64 * word + std::countr_zero(used))) {
                const auto index = static_cast<Slot>(&bucket - state_.buckets().data());
                count = list_ways(live_ways(bucket), index * TUSK_BUCKET_SLOTS, slots, count);
            }
        }
    }
    slots.resize(count);
    return word;
}

Slot FlowTable::address_slot(Slot slot) const {
    return static_cast<Slot>(tusk_linked_slot(state_.entry(slot).link, state_.buckets().size()));
}

StoredKey FlowTable::key(Slot slot) const {
    const tusk_entry& entry = state_.entry(slot);
    if (!is_wide(slot)) {
        return {{entry.head, {entry.addresses}}};
    }
    StoredKey stored{{entry.head}, entry.tunnel_id};
    const size_t words = (entry.head & TUSK_HEAD_IPV6) != 0 ? std::size(stored.key.address) : 1;
    std::copy_n(state_.addresses(address_slot(slot)).word, words, stored.key.address);
    return stored;
}

std::optional<FlowTable::Duplicate> FlowTable::find_duplicate(Slot slot) const {
    const StoredKey flow = key(slot);
    const uint64_t flow_hash = flow.hash(state_.settings());
    const auto buckets = state_.buckets();
    std::optional<Slot> used;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < TUSK_MAX_PROBES; ++probes) {
        const uint64_t index = tusk_bucket_index(probe, buckets.size());
        const tusk_bucket& bucket = buckets[index];
        uint64_t matches = tusk_bucket_matches(&bucket, tag(slot));
        for (; matches != 0; matches &= matches - 1) {
            const auto found =
                static_cast<Slot>(index * TUSK_BUCKET_SLOTS + tusk_first_match(matches));
            if (found != slot && key(found) != flow) {
                continue;
            }
            if (used && *used != found) {
                return Duplicate{*used, found};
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
    tusk_details& others = details(slot);
    __atomic_fetch_add(&others.shared_bytes, counts.bytes, __ATOMIC_SEQ_CST);
    __atomic_fetch_add(&others.shared_packets, counts.packets % carry, __ATOMIC_SEQ_CST);
    if (counts.packets >= carry) {
        carried_[slot] += counts.packets / carry * carry;
    }
}

void FlowTable::take_carry(Slot slot) {
    __atomic_fetch_sub(&details(slot).shared_packets, carry, __ATOMIC_SEQ_CST);
    carried_[slot] += carry;
}

void FlowTable::lower_tag(Slot slot, uint16_t to) {
    const uint64_t by = tag(slot) - to;
    const Slot way = slot % TUSK_BUCKET_SLOTS;
    __atomic_fetch_sub(&state_.buckets()[slot / TUSK_BUCKET_SLOTS].word[tusk_tag_word(way)],
                       by << tusk_tag_shift(way), __ATOMIC_SEQ_CST);
}

template <typename Visit>
void FlowTable::for_each_passed(Slot slot, Visit visit) const {
    const int passed = details(slot).probes;
    const uint64_t flow_hash = passed > 0 ? hash(slot) : 0;
    uint32_t probe = tusk_first_probe(flow_hash);
    for (int probes = 0; probes < passed; ++probes) {
        visit(tusk_bucket_index(probe, state_.buckets().size()), flow_hash);
        probe = tusk_next_probe(probe, flow_hash);
    }
}

void FlowTable::retire(Slot slot) {
    lower_tag(slot, TUSK_TAG_BUSY);
    for_each_passed(slot, [this](uint64_t index, uint64_t /*hash*/) {
        __atomic_fetch_sub(&state_.buckets()[index].word[TUSK_OVERFLOW_WORD], one_overflow,
                           __ATOMIC_SEQ_CST);
        ++stale_overflows_;
    });
    just_retired_.push_back(slot);
    retiring_ += slots_of(slot);
}

// Flows share overflow bits, so these are worked out anew from the flows that remain. A bucket
// whose count disagrees has been passed in the meantime, and keeps its bits.
void FlowTable::clear_stale_overflow_bits() {
    const auto buckets = state_.buckets();
    std::vector<uint64_t> overflows(buckets.size());
    for_each_live([&](Slot slot) {
        for_each_passed(slot, [&](uint64_t index, uint64_t flow_hash) {
            overflows[index] = (overflows[index] + one_overflow) | tusk_overflow_bits(flow_hash);
        });
    });
    for (size_t index = 0; index < buckets.size(); ++index) {
        __u64& word = buckets[index].word[TUSK_OVERFLOW_WORD];
        __u64 before = read_shared(word);
        const __u64 after = (before & last_word_tags) | overflows[index];
        if (before != after && before / one_overflow == after / one_overflow) {
            __atomic_compare_exchange_n(&word, &before, after, false, __ATOMIC_SEQ_CST,
                                        __ATOMIC_SEQ_CST);
        }
    }
    stale_overflows_ = 0;
}

void FlowTable::begin_waiting() {
    if (just_retired_.empty()) {
        return;
    }
    waiting_.push_back({datapath_.begin_grace(), std::exchange(just_retired_, {})});
    if (stale_overflows_ > live() / flows_to_a_stale_overflow) {
        clear_stale_overflow_bits();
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

void FlowTable::free_slot(Slot slot) {
    lower_tag(slot, TUSK_TAG_FREE);
    const size_t index = slot / TUSK_BUCKET_SLOTS >> state_.settings().offsets.group_shift;
    if (!std::ranges::all_of(group(index), is_empty)) {
        return;
    }
    uint64_t& word = state_.used_groups()[index / 64];
    const uint64_t bit = uint64_t{1} << index % 64;
    __atomic_fetch_and(&word, ~bit, __ATOMIC_SEQ_CST);
    // An admission in between may have found the bit still set.
    if (!std::ranges::all_of(group(index), is_empty)) {
        __atomic_fetch_or(&word, bit, __ATOMIC_SEQ_CST);
    }
}

void FlowTable::release(const std::vector<Slot>& quiet) {
    uint64_t freed = 0;
    for (const Slot slot : quiet) {
        freed += slots_of(slot);
        if (is_wide(slot)) {
            free_slot(address_slot(slot));
        }
        if (!carried_.empty()) {
            carried_.erase(slot);
        }
        free_slot(slot);
    }
    __atomic_fetch_sub(&state_.control().occupied, freed, __ATOMIC_SEQ_CST);
    retiring_ -= freed;
}

}  // namespace tusk
