#include "stats/merge/flow_sums.h"

#include <bit>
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

}  // namespace

void FlowSums::add_unseen(uint32_t link, const Amount& unseen) {
    unseen_.resize(std::max<size_t>(unseen_.size(), link + 1));
    unseen_[link] += unseen;
}

// In two passes, so that the cache misses of a window's flows overlap.
void FlowSums::add(std::span<const Part> parts) {
    std::vector<uint32_t> hashes(parts.size());
    for (size_t i = 0; i < parts.size(); ++i) {
        hashes[i] = static_cast<uint32_t>(FlowKeyHash()(parts[i].key)) + parts[i].link;
        if (!forgotten_.empty()) {
            __builtin_prefetch(&index_[hashes[i] & (index_.size() - 1)]);
            __builtin_prefetch(&forgotten_[hashes[i] % forgotten_cells]);
        }
    }
    for (size_t i = 0; i < parts.size(); ++i) {
        add(parts[i], hashes[i]);
    }
}

void FlowSums::add(const Part& part, uint32_t hash) {
    const auto [entry, is_new] = entry_of(part, hash);
    entry.figures.add(*part.flow);
    if (part.rules_out) {
        entry.ruled_out += *part.rules_out;
        labels_.complete(entry.labels, *part.flow);
    } else if (is_new) {
        entry.labels = labels_.of_group(part.key, *part.flow);
    } else {
        labels_.join(entry.labels, *part.flow);
    }
}

std::pair<FlowSums::Entry&, bool> FlowSums::entry_of(const Part& part, uint32_t hash) {
    if (entries_.size() >= capacity_) {
        forget_small_keys();
    } else if (2 * entries_.size() >= index_.size()) {
        rebuild_index();
    }
    const size_t mask = index_.size() - 1;
    size_t at = hash & mask;
    for (; index_[at].position != 0; at = (at + 1) & mask) {
        Entry& entry = entries_[index_[at].position - 1];
        if (index_[at].hash == hash && entry.link == part.link && entry.key == part.key) {
            return {entry, false};
        }
    }
    const Amount forgotten = forgotten_.empty() ? Amount() : forgotten_[hash % forgotten_cells];
    entries_.push_back({.key = part.key, .link = part.link, .hash = hash, .forgotten = forgotten});
    index_[at] = {hash, static_cast<uint32_t>(entries_.size())};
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
    rebuild_index();
}

void FlowSums::rebuild_index() {
    index_.assign(std::max(index_.size(), std::bit_ceil(2 * entries_.size() + 4)), {});
    const size_t mask = index_.size() - 1;
    for (uint32_t position = 0; position < entries_.size(); ++position) {
        size_t at = entries_[position].hash & mask;
        while (index_[at].position != 0) {
            at = (at + 1) & mask;
        }
        index_[at] = {entries_[position].hash, position + 1};
    }
}

void FlowSums::fill(Window& window, size_t top) const {
    const auto known = [this](const Entry& entry) { return size_of(entry); };
    const double least = top > 0 && top < entries_.size() ? nth_largest(entries_, top, known) : 0;
    Amount unlisted = std::accumulate(unseen_.begin(), unseen_.end(), Amount(), larger);
    unlisted += std::accumulate(forgotten_.begin(), forgotten_.end(), Amount(), larger);
    for (const Entry& entry : entries_) {
        Amount more = unseen_[entry.link];
        (more -= entry.ruled_out) += entry.forgotten;
        const Estimate packets = sum_of_bounds(entry.figures.packets(), {.hi = more.packets});
        const Estimate bytes = sum_of_bounds(entry.figures.bytes(), {.hi = more.bytes});
        if (size_of(entry) < least) {
            unlisted = larger(unlisted, {packets.hi, bytes.hi});
            continue;
        }
        const FlowLabels labels = entry.labels ? *entry.labels : FlowLabels();
        Elephant flow{.place = window.sources[entry.link].source.place,
                      .key = entry.key,
                      .owner = labels.owner,
                      .names = labels.names};
        entry.figures.copy_to(flow);
        flow.packets = packets;
        flow.bytes = bytes;
        window.elephants.push_back(std::move(flow));
    }
    window.unlisted = unlisted;
}

}  // namespace tusk
