#include "stats/merge/flow_sums.h"

#include <functional>
#include <numeric>

namespace tusk {
namespace {

constexpr size_t forgotten_cells = 1 << 16;

// The value that `count` of the entries reach.
template <typename Entries, typename SizeOf>
double nth_largest(const Entries& entries, size_t count, SizeOf size_of) {
    std::vector<double> sizes(entries.size());
    std::ranges::transform(entries, sizes.begin(), size_of);
    const auto nth = sizes.begin() + static_cast<ptrdiff_t>(count - 1);
    std::nth_element(sizes.begin(), nth, sizes.end(), std::greater());
    return *nth;
}

uint32_t hash_of(uint32_t link, const FlowKey& key) {
    return static_cast<uint32_t>(FlowKeyHash()(key)) + link;
}

bool is_known(WallTime time) {
    return time != WallTime();
}

bool is_same_moment(WallTime a, WallTime b) {
    return a <= b + UnseenLog::slack && b <= a + UnseenLog::slack;
}

}  // namespace

void FlowSums::begin_window(const Window& window) {
    unseen_.begin_window(window.start, window.end);
    is_window_merged_ = window.merged.has_value();
    window_seconds_ = std::max(static_cast<float>(to_seconds(window.length())), 1e-3F);
}

// In two passes, so that the cache misses of a window's flows overlap.
void FlowSums::add(std::span<const Part> parts) {
    std::vector<uint32_t> hashes(parts.size());
    for (size_t i = 0; i < parts.size(); ++i) {
        hashes[i] = hash_of(parts[i].link, parts[i].key);
        if (!forgotten_.empty()) {
            index_.prefetch(hashes[i]);
            __builtin_prefetch(&forgotten_[hashes[i] % forgotten_cells]);
        }
    }
    for (size_t i = 0; i < parts.size(); ++i) {
        add(parts[i], hashes[i]);
    }
}

void FlowSums::add(const Part& part, uint32_t hash) {
    const auto [entry, is_new] = entry_of(part.link, part.key, hash);
    note_life(entry, *part.flow, part.rules_out.value_or(Amount()));
    entry.figures.add(*part.flow, window_seconds_);
    if (part.rules_out) {
        entry.ruled_out += *part.rules_out;
        labels_.complete(entry.labels, *part.flow);
    } else if (is_new) {
        entry.labels = labels_.of_group(part.key, *part.flow);
    } else {
        labels_.join(entry.labels, *part.flow);
    }
}

void FlowSums::note_life(Entry& entry, const Elephant& flow, const Amount& unseen) const {
    if (!entry.figures.has_listing()) {
        entry.began = flow.began;
    }
    entry.has_several_lives |= is_known(entry.ended) || !is_same_moment(entry.began, flow.began);
    entry.ended = flow.ended;
    entry.last_window = unseen_.latest();
    if (is_window_merged_ &&
        (is_known(flow.ended) || flow.began > unseen_.start_of(entry.last_window))) {
        entry.trimmed += unseen;
    }
}

void FlowSums::add_unlisted(uint32_t link, const FlowKey& key, const Amount& counts) {
    const uint32_t window = unseen_.latest();
    const auto [entry, is_new] = entry_of(link, key, hash_of(link, key));
    if (is_new || entry.last_window != window) {
        entry.figures.add(counts);
        entry.last_window = window;
        if (is_known(entry.ended)) {
            entry.has_several_lives = true;
            entry.ended = unseen_.end_of(window);
        }
    }
}

void FlowSums::add_finished(uint32_t link, const Transfer& transfer) {
    Entry* const found = find(link, transfer.key, hash_of(link, transfer.key));
    if (found == nullptr) {
        return;
    }
    Entry& entry = *found;
    if (!entry.figures.has_listing()) {
        entry.began = transfer.began;
    }
    entry.has_several_lives |= !is_same_moment(entry.began, transfer.began);
    entry.ended = std::max(entry.ended, transfer.ended);
    entry.life = transfer.traffic;
}

FlowSums::Entry* FlowSums::find(uint32_t link, const FlowKey& key, uint32_t hash) {
    const auto found = index_.find(hash, [&](uint32_t position) {
        return entries_[position].link == link && entries_[position].key == key;
    });
    return found ? &entries_[*found] : nullptr;
}

std::pair<FlowSums::Entry&, bool> FlowSums::entry_of(uint32_t link, const FlowKey& key,
                                                     uint32_t hash) {
    if (entries_.size() >= capacity_) {
        forget_small_keys();
    }
    if (Entry* const found = find(link, key, hash)) {
        return {*found, false};
    }
    index_.insert(hash, static_cast<uint32_t>(entries_.size()));
    entries_.push_back(
        {.key = key,
         .link = link,
         .hash = hash,
         .forgotten = forgotten_.empty() ? Amount() : forgotten_[hash % forgotten_cells],
         .first_window = unseen_.latest()});
    return {entries_.back(), true};
}

Amount FlowSums::excess(const Entry& entry) {
    return {entry.figures.packets().hi - entry.ruled_out.packets + entry.forgotten.packets,
            entry.figures.bytes().hi - entry.ruled_out.bytes + entry.forgotten.bytes};
}

// Keeps an eighth of the keys for what they are known to have, and an eighth for what they may
// have: without those, a newcomer could never catch up.
void FlowSums::forget_small_keys() {
    const auto known = [this](const Entry& entry) { return size_of(entry); };
    const auto possible = [this](const Entry& entry) {
        return size_of(entry) +
               (sort_ == SortBy::bytes ? entry.forgotten.bytes : entry.forgotten.packets);
    };
    const size_t share = entries_.size() / 8;
    const double least_known = nth_largest(entries_, share, known);
    const double least_possible = nth_largest(entries_, share, possible);
    auto ties_to_keep = static_cast<ptrdiff_t>(share);
    forgotten_.resize(forgotten_cells);
    std::erase_if(entries_, [&](const Entry& entry) {
        if (known(entry) > least_known || possible(entry) > least_possible ||
            (known(entry) == least_known && ties_to_keep-- > 0)) {
            return false;
        }
        Amount& cell = forgotten_[entry.hash % forgotten_cells];
        cell = larger(cell, excess(entry));
        return true;
    });
    index_.clear();
    for (uint32_t position = 0; position < entries_.size(); ++position) {
        index_.insert(entries_[position].hash, position);
    }
}

Elephant FlowSums::row_of(const Entry& entry, bool trusts_lives) const {
    Elephant flow{.key = entry.key};
    entry.figures.copy_to(flow);
    flow.began = entry.began;
    flow.ended = entry.ended;
    uint32_t first = 0;
    uint32_t last = unseen_.latest();
    bool has_one_life = !entry.has_several_lives;
    if (trusts_lives && is_known(flow.began)) {
        first = unseen_.first_window_after(flow.began);
        if (unseen_.end_of(entry.first_window) + UnseenLog::slack < flow.began) {
            has_one_life = false;
            flow.began = unseen_.start_of(entry.first_window);
        }
    }
    if (trusts_lives && is_known(flow.ended)) {
        last = unseen_.last_window_before(flow.ended);
    }
    if (trusts_lives && has_one_life && unseen_.starts_by(flow.began) &&
        entry.life.packets >= flow.packets.lo && entry.life.bytes >= flow.bytes.lo) {
        flow.packets = Estimate::exactly(entry.life.packets);
        flow.bytes = Estimate::exactly(entry.life.bytes);
        return flow;
    }
    first = std::min(first, entry.first_window);
    last = std::max(last, entry.last_window);
    Amount more = unseen_.between(entry.link, first, last) - entry.ruled_out;
    // It cannot be a key that was forgotten before it began.
    const bool is_whole = trusts_lives && has_one_life && is_known(flow.began) &&
                          unseen_.start_of(entry.first_window) <= flow.began + UnseenLog::slack;
    more += (is_whole ? Amount() : entry.forgotten) + (has_one_life ? Amount() : entry.trimmed);
    flow.packets.hi += more.packets;
    flow.bytes.hi += more.bytes;
    return flow;
}

void FlowSums::fill(Window& window, size_t top, double least_packets) const {
    const auto known = [&](const Entry& entry) {
        return entry.figures.has_listing() || entry.figures.packets().est >= least_packets
                   ? size_of(entry)
                   : -1;
    };
    const double least = top > 0 && top < entries_.size() ? nth_largest(entries_, top, known) : 0;
    const bool trusts_lives = unseen_.are_in_order() && window.totals.dropped == 0;
    window.unlisted = unseen_.most_in_all() +
                      std::accumulate(forgotten_.begin(), forgotten_.end(), Amount(), larger);
    for (const Entry& entry : entries_) {
        if (known(entry) < std::max(least, 0.0)) {
            window.unlisted = larger(window.unlisted, unseen_.in_all(entry.link) + excess(entry));
            continue;
        }
        Elephant& flow = window.elephants.emplace_back(row_of(entry, trusts_lives));
        flow.place = window.sources[entry.link].source.place;
        if (entry.labels) {
            flow.owner = entry.labels->owner;
            flow.names = entry.labels->names;
        }
    }
}

}  // namespace tusk
