#pragma once

#include <optional>
#include <span>
#include <vector>

#include "model/amount.h"
#include "model/window.h"
#include "stats/merge/flow_figures.h"
#include "stats/merge/flow_labels.h"

namespace tusk {

// Each key's traffic over many windows, in bounded memory. When it is full it forgets the small
// keys. Each leaves its upper bound in a cell that its hash picks, and a key that appears later
// inherits its cell's bound, since it may be one of them.
class FlowSums {
public:
    // What one listed flow adds to a key.
    struct Part {
        uint32_t link = 0;
        FlowKey key;
        const Elephant* flow = nullptr;
        // If the flow is all that the key had in its window: that window's `unseen`, which then
        // does not apply to the key. Absent for a member of a group.
        std::optional<Amount> rules_out;
    };

    FlowSums(size_t capacity, SortBy sort) : capacity_(capacity), sort_(sort) {}

    // Any key on `link` can have had this much more. Once for each window and link, first.
    void add_unseen(uint32_t link, const Amount& unseen);
    void add(std::span<const Part> parts);

    // Sets `unlisted`, and `elephants` to at least the `top` largest (0: all), in no order.
    // A link is an index into the window's sources.
    void fill(Window& window, size_t top) const;

private:
    struct Entry {
        FlowKey key;
        uint32_t link = 0;
        uint32_t hash = 0;
        FlowFigures figures;
        Amount ruled_out;  // of the link's `unseen`
        Amount forgotten;  // its cell's, when the entry was made
        SharedLabels labels;
    };
    struct Slot {
        uint32_t hash = 0;
        uint32_t position = 0;  // in entries_, plus one; 0 is free
    };

    void add(const Part& part, uint32_t hash);
    // The key's entry, and whether it is new.
    std::pair<Entry&, bool> entry_of(const Part& part, uint32_t hash);
    void forget_small_keys();
    void rebuild_index();
    double size_of(const Entry& entry) const {
        return sort_ == SortBy::bytes ? entry.figures.bytes().est : entry.figures.packets().est;
    }
    // How far the entry's upper bound lies above its link's `unseen`.
    static Amount excess(const Entry& entry);

    size_t capacity_;
    SortBy sort_;
    std::vector<Amount> unseen_;     // by link
    std::vector<Amount> forgotten_;  // cells, by hash; empty until there is need
    LabelPool labels_;
    std::vector<Entry> entries_;
    std::vector<Slot> index_;  // open addressing: a node for each key is several times slower
};

}  // namespace tusk
