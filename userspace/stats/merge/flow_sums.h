#pragma once

#include <optional>
#include <span>
#include <vector>

#include "base/hash_index.h"
#include "model/amount.h"
#include "model/window.h"
#include "stats/merge/flow_figures.h"
#include "stats/merge/flow_labels.h"
#include "stats/merge/unseen_log.h"

namespace tusk {

// Each key's traffic over many windows, in bounded memory. When it is full it forgets the small
// keys. Each leaves its upper bound in a cell that its hash picks, and a key that appears later
// inherits its cell's bound, since it may be one of them.
//
// Where it is known when a key's first flow began and its last one ended, its row is about that
// time alone, and no window outside it widens the bounds.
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

    // For each window, in this order.
    void begin_window(const Window& window);
    // Any key on `link` can have had this much more.
    void add_unseen(uint32_t link, const Amount& unseen) { unseen_.add(link, unseen); }
    void add(std::span<const Part> parts);
    // For a window that counted every flow on the link. It does nothing for a listed one.
    void add_unlisted(uint32_t link, const FlowKey& key, const Amount& counts);
    void add_finished(uint32_t link, const Transfer& transfer);

    // Sets `unlisted`, and `elephants` to at least the `top` largest (0: all), in no order.
    // A link is an index into the window's sources. A flow that no window listed needs
    // `least_packets` for a row.
    void fill(Window& window, size_t top, double least_packets = 0) const;

private:
    struct Entry {
        FlowKey key;
        uint32_t link = 0;
        uint32_t hash = 0;
        FlowFigures figures;
        Amount ruled_out;  // of the link's `unseen`
        Amount forgotten;  // its cell's, when the entry was made
        SharedLabels labels;

        uint32_t first_window = 0;  // of those that had a part of it
        uint32_t last_window = 0;
        WallTime began;
        WallTime ended;
        Amount life;     // all of it, once it has finished
        Amount trimmed;  // what merged windows ruled out on the grounds of when it lived
        bool has_several_lives = false;
    };

    void add(const Part& part, uint32_t hash);
    Entry* find(uint32_t link, const FlowKey& key, uint32_t hash);
    // The key's entry, and whether it is new.
    std::pair<Entry&, bool> entry_of(uint32_t link, const FlowKey& key, uint32_t hash);
    void note_life(Entry& entry, const Elephant& flow, const Amount& unseen) const;
    // With its figures and times.
    Elephant row_of(const Entry& entry, bool trusts_lives) const;
    void forget_small_keys();
    double size_of(const Entry& entry) const {
        return sort_ == SortBy::bytes ? std::max(entry.figures.bytes().est, entry.life.bytes)
                                      : std::max(entry.figures.packets().est, entry.life.packets);
    }
    // How far the entry's upper bound lies above its link's `unseen`.
    static Amount excess(const Entry& entry);

    size_t capacity_;
    SortBy sort_;
    UnseenLog unseen_;
    bool is_window_merged_ = false;
    float window_seconds_ = 1;
    std::vector<Amount> forgotten_;  // cells, by hash; empty until there is need
    LabelPool labels_;
    std::vector<Entry> entries_;
    HashIndex index_;
};

}  // namespace tusk
