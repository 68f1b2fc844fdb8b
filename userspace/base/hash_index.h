#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace tusk {

// Finds positions in the caller's own array by hash. It probes linearly in one block, so a lookup
// is one cache miss where a table of nodes takes several. Several positions may share a hash, and
// the caller tells apart those that only share its low half.
class HashIndex {
public:
    void insert(uint64_t hash, uint32_t position) {
        if (2 * ++size_ > slots_.size()) {
            for (const Slot& slot : std::exchange(slots_, std::vector<Slot>(2 * slots_.size()))) {
                if (slot.position != none) {
                    place(slot);
                }
            }
        }
        place({static_cast<uint32_t>(hash), position});
    }

    // The first position with this hash for which `is_wanted` returns true.
    template <typename Wanted>
    std::optional<uint32_t> find(uint64_t hash, Wanted is_wanted) const {
        for (size_t at = home(hash); slots_[at].position != none; at = home(at + 1)) {
            if (slots_[at].hash == static_cast<uint32_t>(hash) && is_wanted(slots_[at].position)) {
                return slots_[at].position;
            }
        }
        return std::nullopt;
    }

    // The position must be there. Later slots move back into the gap, so that no marker is left.
    void erase(uint64_t hash, uint32_t position) {
        size_t gap = home(hash);
        while (slots_[gap].position != position) {
            gap = home(gap + 1);
        }
        for (size_t at = home(gap + 1); slots_[at].position != none; at = home(at + 1)) {
            if (home(at - slots_[at].hash) >= home(at - gap)) {
                slots_[gap] = slots_[at];
                gap = at;
            }
        }
        slots_[gap] = {};
        --size_;
    }

    void prefetch(uint64_t hash) const { __builtin_prefetch(&slots_[home(hash)]); }
    size_t size() const { return size_; }
    // Keeps its memory.
    void clear() {
        std::ranges::fill(slots_, Slot());
        size_ = 0;
    }

private:
    static constexpr uint32_t none = UINT32_MAX;
    struct Slot {
        uint32_t hash = 0;
        uint32_t position = none;
    };

    size_t home(uint64_t hash) const { return hash & (slots_.size() - 1); }
    void place(const Slot& slot) {
        size_t at = home(slot.hash);
        while (slots_[at].position != none) {
            at = home(at + 1);
        }
        slots_[at] = slot;
    }

    std::vector<Slot> slots_ = std::vector<Slot>(8);
    size_t size_ = 0;
};

}  // namespace tusk
