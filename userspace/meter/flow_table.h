#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "bpf/bucket.h"
#include "source/datapath/datapath.h"

namespace tusk {

using Slot = uint32_t;

struct Counts {
    uint64_t packets = 0;
    uint64_t bytes = 0;

    Counts operator-(const Counts& earlier) const {
        return {packets - earlier.packets, bytes - earlier.bytes};
    }
};

// A flow's key, as the datapath holds it.
struct StoredKey {
    tusk_key key{};
    uint32_t tunnel_id = 0;
};

// The daemon's side of the flow table, while the datapath goes on using it.
//
// A slot is retired in three steps, so that no count is lost: hide it from lookups, wait out the
// packets that had already found it, and only then read it for the last time and free it.
class FlowTable {
public:
    explicit FlowTable(Datapath& datapath) : datapath_(datapath), arena_(datapath.arena()) {}

    size_t slots() const { return arena_.slots(); }
    uint64_t occupied() const { return read_shared(arena_.control().occupied); }
    bool is_retiring() const { return retiring_ > 0; }
    uint64_t live() const { return occupied() - retiring_; }

    StoredKey key(Slot slot) const {
        const bool wide = is_wide(slot);
        const tusk_entry& entry = arena_.entry(slot, wide);
        return wide ? StoredKey{entry.key, entry.tunnel_id}
                    : StoredKey{{entry.key.head, {entry.key.address[0]}}};
    }
    const tusk_admission& admission(Slot slot) const {
        return arena_.admission(slot, is_wide(slot));
    }
    // Packets before bytes, the reverse of the datapath, so that none is seen without its bytes.
    Counts counts(Slot slot) const {
        const bool wide = is_wide(slot);
        const tusk_entry& own = arena_.entry(slot, wide);
        const tusk_admission& others = arena_.admission(slot, wide);
        const uint64_t packets =
            (read_shared(own.tally) >> TUSK_CPU_BITS) + read_shared(others.foreign_packets);
        return {packets, read_shared(own.bytes) + read_shared(others.foreign_bytes)};
    }
    // The flow's place in the flow-hash sample, from 0 to 1.
    double rank(Slot slot) const;

    bool is_live(Slot slot) const { return (tag(slot) & TUSK_TAG_LIVE) != 0; }
    // `visit` may retire any slot.
    template <typename Visit>
    void for_each_live(Visit visit) const {
        Slot first = 0;
        for (const tusk_bucket& bucket : arena_.buckets()) {
            for (uint64_t ways = live_ways(bucket); ways != 0;) {
                visit(first + static_cast<Slot>(tusk_first_match(ways)));
                ways &= (ways - 1) & live_ways(bucket);
            }
            first += TUSK_BUCKET_SLOTS;
        }
    }

    // Where two CPUs admitted one flow at once: a search finds `used` before `shadowed`.
    struct Twins {
        Slot used;
        Slot shadowed;
    };
    std::optional<Twins> find_twins(Slot slot) const;
    void add_counts(Slot slot, const Counts& counts);

    void retire(Slot slot);
    // Starts the wait for all that was retired since the last call.
    void begin_waiting();
    // Slots that no packet can touch any more. Each must then be given to `release`.
    std::vector<Slot> take_quiet();
    void release(const std::vector<Slot>& quiet);

private:
    struct Batch {
        Datapath::GraceTicket ticket;
        std::vector<Slot> slots;
    };

    // In the form of tusk_bucket_matches.
    static uint64_t live_ways(const tusk_bucket& bucket) {
        uint64_t live = 0;
        for (int word = 0; word < 4; ++word) {
            live |= tusk_slot_set(word, read_shared(bucket.word[word]) << 1, TUSK_EACH_TOP_BIT);
        }
        return live;
    }
    uint16_t tag(Slot slot) const {
        const Slot way = slot % TUSK_BUCKET_SLOTS;
        const tusk_bucket& bucket = arena_.buckets()[slot / TUSK_BUCKET_SLOTS];
        return tusk_tag_in(read_shared(bucket.word[tusk_tag_word(way)]), way);
    }
    bool is_wide(Slot slot) const { return (tag(slot) & TUSK_TAG_WIDE) != 0; }
    tusk_key_view view(Slot slot) const {
        const bool wide = is_wide(slot);
        const tusk_entry& entry = arena_.entry(slot, wide);
        return tusk_view_of(&entry.key, wide ? entry.tunnel_id : 0);
    }
    uint64_t hash(Slot slot) const;
    void lower_tag(Slot slot, uint16_t to);
    // Calls visit(bucket's index, flow's hash) for each full bucket that the flow passed.
    template <typename Visit>
    void for_each_passed(Slot slot, Visit visit) const;
    void clear_stale_passer_bits();

    Datapath& datapath_;
    const Arena& arena_;
    std::vector<Slot> just_retired_;
    std::deque<Batch> waiting_;
    uint64_t retiring_ = 0;
    uint64_t stale_passes_ = 0;  // by flows that have left, since the bits were last cleared
};

}  // namespace tusk
