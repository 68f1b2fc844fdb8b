#include "stats/merge/flow_sums.h"

#include <bit>
#include <functional>

namespace tusk {
namespace {

bool has_labels(const Elephant& flow) {
    const FlowNames& names = flow.names;
    return !flow.owner.process.empty() || !flow.owner.user.empty() || !flow.owner.cgroup.empty() ||
           !names.service.empty() || !names.src_host.empty() || !names.dst_host.empty();
}

// The value that `count` of `sizes` reach. It reorders them.
double nth_largest(std::vector<double>& sizes, size_t count) {
    const auto nth = sizes.begin() + static_cast<ptrdiff_t>(count - 1);
    std::nth_element(sizes.begin(), nth, sizes.end(), std::greater());
    return *nth;
}

}  // namespace

void FlowSums::add_unseen(uint32_t link, const Amount& unseen) {
    links_.resize(std::max<size_t>(links_.size(), link + 1));
    links_[link].unseen += unseen;
}

void FlowSums::add_flow(uint32_t link, const Elephant& flow, const Amount& unseen) {
    Entry& entry = add_to(link, flow.key, flow).first;
    entry.ruled_out += unseen;
    if (!has_labels(flow)) {
        return;
    }
    if (!entry.labels) {
        entry.labels = std::make_unique<Labels>();
    }
    // The socket is often gone by a flow's last window, and a name arrives after its first.
    if (flow.owner.pid != 0 || entry.labels->owner == Owner()) {
        entry.labels->owner = flow.owner;
    }
    for (const auto name : {&FlowNames::src_host, &FlowNames::dst_host, &FlowNames::service}) {
        if ((entry.labels->names.*name).empty()) {
            entry.labels->names.*name = flow.names.*name;
        }
    }
}

void FlowSums::add_member(uint32_t link, const FlowKey& key, const Elephant& flow) {
    const auto [entry, is_new] = add_to(link, key, flow);
    if (is_new && has_labels(flow)) {
        const FlowNames names{key.src.is_host() ? flow.names.src_host : "",
                              key.dst.is_host() ? flow.names.dst_host : ""};
        entry.labels = std::make_unique<Labels>(Labels{flow.owner, names});
    } else if (entry.labels && entry.labels->owner != flow.owner) {
        entry.labels->owner = {};  // a group has an owner only if all its flows agree
    }
}

std::pair<FlowSums::Entry&, bool> FlowSums::add_to(uint32_t link, const FlowKey& key,
                                                   const Elephant& flow) {
    if (entries_.size() > capacity_) {
        forget_smaller_half();
    } else if (2 * entries_.size() >= index_.size()) {
        rebuild_index();
    }
    const uint32_t hash = static_cast<uint32_t>(FlowKeyHash()(key)) + link;
    const size_t mask = index_.size() - 1;
    size_t at = hash & mask;
    for (; index_[at].position != 0; at = (at + 1) & mask) {
        Entry& entry = entries_[index_[at].position - 1];
        if (index_[at].hash == hash && entry.link == link && entry.key == key) {
            entry.packets = sum_of_bounds(entry.packets, flow.packets);
            entry.bytes = sum_of_bounds(entry.bytes, flow.bytes);
            return {entry, false};
        }
    }
    entries_.push_back({key, link, hash, flow.packets, flow.bytes, {}, links_[link].forgotten});
    index_[at] = {hash, static_cast<uint32_t>(entries_.size())};
    return {entries_.back(), true};
}

Amount FlowSums::excess(const Entry& entry) {
    return {entry.packets.hi - entry.ruled_out.packets + entry.forgotten.packets,
            entry.bytes.hi - entry.ruled_out.bytes + entry.forgotten.bytes};
}

void FlowSums::forget_smaller_half() {
    // With what it may have had before, or no newcomer could ever catch up.
    const auto size_of = [this](const Entry& entry) {
        return sort_ == SortBy::bytes ? entry.bytes.est + entry.forgotten.bytes
                                      : entry.packets.est + entry.forgotten.packets;
    };
    std::vector<double> sizes(entries_.size());
    std::ranges::transform(entries_, sizes.begin(), size_of);
    const double median = nth_largest(sizes, sizes.size() / 2 + 1);
    auto ties_to_keep = static_cast<ptrdiff_t>(sizes.size() / 2) -
                        std::ranges::count_if(sizes, [&](double size) { return size > median; });
    std::erase_if(entries_, [&](const Entry& entry) {
        const double size = size_of(entry);
        if (size > median || (size == median && ties_to_keep-- > 0)) {
            return false;
        }
        links_[entry.link].forgotten = larger(links_[entry.link].forgotten, excess(entry));
        return true;
    });
    rebuild_index();
}

void FlowSums::rebuild_index() {
    index_.assign(std::bit_ceil(4 * entries_.size() + 4), {});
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
    const auto size_of = [this](const Entry& entry) {
        return sort_ == SortBy::bytes ? entry.bytes.est : entry.packets.est;
    };
    std::vector<double> sizes(entries_.size());
    std::ranges::transform(entries_, sizes.begin(), size_of);
    const double least = top > 0 && top < sizes.size() ? nth_largest(sizes, top) : 0;

    Amount unlisted;
    for (const LinkBounds& link : links_) {
        unlisted = larger(unlisted, Amount(link.unseen) += link.forgotten);
    }
    for (const Entry& entry : entries_) {
        Amount more = links_[entry.link].unseen;
        (more -= entry.ruled_out) += entry.forgotten;
        const Estimate packets = sum_of_bounds(entry.packets, {.hi = more.packets});
        const Estimate bytes = sum_of_bounds(entry.bytes, {.hi = more.bytes});
        if (size_of(entry) < least) {
            unlisted = larger(unlisted, {packets.hi, bytes.hi});
            continue;
        }
        const Labels labels = entry.labels ? *entry.labels : Labels();
        window.elephants.push_back({window.sources[entry.link].source.place, entry.key, packets,
                                    bytes, labels.owner, labels.names});
    }
    window.unlisted = {unlisted.packets, unlisted.bytes};
}

}  // namespace tusk
