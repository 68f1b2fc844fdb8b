#pragma once

#include <deque>
#include <optional>
#include <unordered_map>
#include <vector>

#include "bpf/bucket.h"
#include "meter/counts.h"
#include "meter/stored_key.h"
#include "source/datapath/datapath.h"

namespace tusk {

using Slot = uint32_t;

// The daemon's side of the flow table, while the datapath goes on using it.
//
// A slot is retired in three steps, so that no count is lost: hide it from lookups, wait out the
// packets that had already found it, and only then read it for the last time and free it.
class FlowTable {
public:
    explicit FlowTable(Datapath& datapath) : datapath_(datapath), state_(datapath.state()) {}

    // These count slots. A flow with a wide key has two.
    size_t slots() const { return state_.slots(); }
    uint64_t occupied() const { return read_shared(state_.control().occupied); }
    bool is_retiring() const { return retiring_ > 0; }
    uint64_t live() const { return occupied() - retiring_; }
    uint32_t slots_of(Slot slot) const { return is_wide(slot) ? 2 : 1; }

    StoredKey key(Slot slot) const;
    uint64_t hash(Slot slot) const { return key(slot).hash(state_.settings()); }
    tusk_details& details(Slot slot) const { return state_.details(slot); }
    bool is_closing(Slot slot) const { return read_shared(details(slot).closing) != 0; }
    // What the stages had of the flow when it got in; 0 if they were not asked.
    uint16_t known_level(Slot slot) const {
        const uint16_t level = details(slot).bloom_level;
        return level == TUSK_UNKNOWN_LEVEL ? 0 : level;
    }

    // The lowest bits of the packets. Call it in each sweep: it keeps a shared count from wrapping.
    uint16_t poll_packets(Slot slot) {
        const uint32_t shared = read_shared(details(slot).shared_packets);
        if (shared >= carry) {
            take_carry(slot);
        }
        return static_cast<uint16_t>(own_packets(slot) + shared);
    }
    // Packets before bytes, the reverse of the datapath, so that none is seen without its bytes.
    Counts counts(Slot slot) const {
        const tusk_details& others = details(slot);
        const uint64_t packets =
            own_packets(slot) + read_shared(others.shared_packets) + carried(slot);
        return {packets, read_shared(state_.entry(slot).bytes) + read_shared(others.shared_bytes)};
    }
    void add_counts(Slot slot, const Counts& counts);

    bool is_live(Slot slot) const { return (tag(slot) & TUSK_TAG_LIVE) != 0; }
    // Most of the time would go on cache misses, so each slot is fetched, and goes through
    // `prefetch`, well before its visit.
    template <typename Visit, typename Prefetch>
    void for_each(std::span<const Slot> slots, Visit visit, Prefetch prefetch) const {
        constexpr size_t lead = 16;
        for (size_t i = 0; i < slots.size() + lead; ++i) {
            if (i < slots.size()) {
                __builtin_prefetch(&state_.buckets()[slots[i] / TUSK_BUCKET_SLOTS]);
                __builtin_prefetch(&state_.entry(slots[i]));
                __builtin_prefetch(&details(slots[i]).shared_packets);
                prefetch(slots[i]);
            }
            if (i >= lead) {
                visit(slots[i - lead]);
            }
        }
    }
    // Looks only where slots are in use. `visit` may retire the slot that it is given.
    template <typename Visit, typename Prefetch>
    void for_each_live(Visit visit, Prefetch prefetch) const {
        std::vector<Slot> slots;
        for (size_t word = 0; word < state_.used_groups().size();) {
            word = list_live(word, slots);
            for_each(slots, visit, prefetch);
        }
    }
    template <typename Visit>
    void for_each_live(Visit visit) const {
        for_each_live(visit, [](Slot /*slot*/) {});
    }

    // Where two CPUs admitted one flow at once: a search finds `used` before `shadowed`.
    struct Duplicate {
        Slot used;
        Slot shadowed;
    };
    std::optional<Duplicate> find_duplicate(Slot slot) const;

    void retire(Slot slot);
    // Starts the wait for all that was retired since the last call.
    void begin_waiting();
    // Slots that no packet can touch any more. Each must then be given to `release`.
    std::vector<Slot> take_quiet();
    void release(const std::vector<Slot>& quiet);

private:
    static constexpr uint32_t carry = uint32_t{1} << 31;

    struct Batch {
        Datapath::GraceTicket ticket;
        std::vector<Slot> slots;
    };

    // Lists a batch of live slots, from this word of the used groups on. Returns the next word.
    size_t list_live(size_t word, std::vector<Slot>& slots) const;
    std::span<const tusk_bucket> group(size_t index) const {
        const uint32_t shift = state_.settings().offsets.group_shift;
        const auto from_here = state_.buckets().subspan(index << shift);
        return from_here.first(std::min(from_here.size(), size_t{1} << shift));
    }
    uint16_t tag(Slot slot) const {
        const Slot way = slot % TUSK_BUCKET_SLOTS;
        const tusk_bucket& bucket = state_.buckets()[slot / TUSK_BUCKET_SLOTS];
        return tusk_tag_in(read_shared(bucket.word[tusk_tag_word(way)]), way);
    }
    bool is_wide(Slot slot) const { return (state_.entry(slot).head & TUSK_HEAD_WIDE) != 0; }
    Slot address_slot(Slot slot) const;
    uint64_t own_packets(Slot slot) const {
        return read_shared(state_.entry(slot).tally) >> TUSK_CPU_BITS;
    }
    uint64_t carried(Slot slot) const {
        const auto found = carried_.empty() ? carried_.end() : carried_.find(slot);
        return found == carried_.end() ? 0 : found->second;
    }
    void take_carry(Slot slot);
    void lower_tag(Slot slot, uint16_t to);
    void free_slot(Slot slot);
    // Calls visit(bucket's index, flow's hash) for each full bucket that the flow passed.
    template <typename Visit>
    void for_each_passed(Slot slot, Visit visit) const;
    void clear_stale_overflow_bits();

    Datapath& datapath_;
    const SharedState& state_;
    std::unordered_map<Slot, uint64_t> carried_;  // packets taken out of shared counts
    std::vector<Slot> just_retired_;
    std::deque<Batch> waiting_;
    uint64_t retiring_ = 0;
    uint64_t stale_overflows_ = 0;  // by flows that have left, since the bits were last cleared
};

}  // namespace tusk
