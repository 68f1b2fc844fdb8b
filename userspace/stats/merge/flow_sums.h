#pragma once

#include <memory>
#include <vector>

#include "model/window.h"

namespace tusk {

struct Amount {
    double packets = 0;
    double bytes = 0;

    Amount& operator+=(const Amount& other) {
        return *this = {packets + other.packets, bytes + other.bytes};
    }
    Amount& operator-=(const Amount& other) { return *this += {-other.packets, -other.bytes}; }
    // Whole and not negative. Whole numbers add up and cancel without rounding errors.
    Amount rounded_up() const {
        return {std::max(0.0, std::ceil(packets)), std::max(0.0, std::ceil(bytes))};
    }
};

inline Amount smaller(const Amount& a, const Amount& b) {
    return {std::min(a.packets, b.packets), std::min(a.bytes, b.bytes)};
}
inline Amount larger(const Amount& a, const Amount& b) {
    return {std::max(a.packets, b.packets), std::max(a.bytes, b.bytes)};
}

// Each key's traffic over many windows, in bounded memory. When it is full it forgets the smaller
// half of the keys, and raises the upper bound of any key that appears later by the most that a
// forgotten one had, as in Manku and Motwani's lossy counting.
class FlowSums {
public:
    FlowSums(size_t capacity, SortBy sort) : capacity_(capacity), sort_(sort) {}

    // Any key on `link` can have had this much more. Once for each window and link, first.
    void add_unseen(uint32_t link, const Amount& unseen);
    // All of a key's traffic in one window, so that window's `unseen` does not apply to it.
    void add_flow(uint32_t link, const Elephant& flow, const Amount& unseen);
    // One of the flows of the group `key`.
    void add_member(uint32_t link, const FlowKey& key, const Elephant& flow);

    // Sets `unlisted`, and `elephants` to at least the `top` largest (0: all), in no order.
    // A link is an index into the window's sources.
    void fill(Window& window, size_t top) const;

private:
    struct Labels {
        Owner owner;
        FlowNames names;
    };
    struct Entry {
        FlowKey key;
        uint32_t link = 0;
        uint32_t hash = 0;
        Estimate packets;
        Estimate bytes;
        Amount ruled_out;  // of the link's `unseen`
        Amount forgotten;  // the link's, when the entry was made
        std::unique_ptr<Labels> labels;
    };
    struct LinkBounds {
        Amount unseen;
        Amount forgotten;
    };
    struct Slot {
        uint32_t hash = 0;
        uint32_t position = 0;  // in entries_, plus one; 0 is free
    };

    // The entry, and whether it is new.
    std::pair<Entry&, bool> add_to(uint32_t link, const FlowKey& key, const Elephant& flow);
    void forget_smaller_half();
    void rebuild_index();
    // How far the entry's upper bound lies above its link's `unseen`.
    static Amount excess(const Entry& entry);

    size_t capacity_;
    SortBy sort_;
    std::vector<LinkBounds> links_;
    std::vector<Entry> entries_;
    std::vector<Slot> index_;  // open addressing: a node for each key is several times slower
};

}  // namespace tusk
