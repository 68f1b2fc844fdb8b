#include "meter/elephant_list.h"

#include <algorithm>
#include <string_view>
#include <utility>

namespace tusk {
namespace {

// Departed rows that are kept in case their key comes again, beyond those that may be listed.
constexpr size_t spare_rows = 8192;

void join(ElephantList::Row& row, const ElephantList::Row& part) {
    row.packets = sum_of_bounds(row.packets, part.packets);
    row.bytes = sum_of_bounds(row.bytes, part.bytes);
    row.evicted = row.evicted || part.evicted;
    // The Bloom stages keep an evicted flow's level, and each return would credit it again.
    const double repeated = row.evicted ? std::min(row.credit, part.credit) : 0;
    row.credit += part.credit - repeated;
    row.bytes.est = std::max(row.bytes.lo, row.bytes.est * (1 - repeated / row.packets.est));
    row.packets.est = std::max(row.packets.lo, row.packets.est - repeated);
}

}  // namespace

size_t ElephantList::IdentityHash::operator()(const Identity& identity) const noexcept {
    return std::hash<std::string_view>()(
        {reinterpret_cast<const char*>(&identity), sizeof identity});
}

ElephantList::Identity ElephantList::identity_of(const Row& row) {
    const tusk_key& key = row.key;
    if ((key.head & TUSK_HEAD_IPV6) == 0) {
        return {key.head, row.tunnel_id, key.address[0]};
    }
    return {key.head,       row.tunnel_id,  key.address[0],
            key.address[1], key.address[2], key.address[3]};
}

std::pair<double, double> ElephantList::size_of(const Row& row) const {
    return sort_ == SortBy::bytes ? std::pair(row.bytes.est, row.packets.est)
                                  : std::pair(row.packets.est, row.bytes.est);
}

void ElephantList::add_departed(const Row& row) {
    // The doubt of a flow that returns covers what a small eviction cost it.
    if (row.evicted && row.packets.est < least_packets_) {
        leave_out(row);
        return;
    }
    if (const auto [kept, is_new] = departed_.try_emplace(identity_of(row), row); !is_new) {
        join(kept->second, row);
    }
    if (departed_.size() > std::max(departed_limit_, 3 * spare_rows)) {
        forget_smaller_departed();
    }
}

void ElephantList::forget_smaller_departed() {
    std::vector<std::pair<double, double>> sizes;
    sizes.reserve(departed_.size());
    for (const auto& [identity, row] : departed_) {
        sizes.push_back(size_of(row));
    }
    const size_t kept = std::min(std::max(top_, spare_rows), sizes.size() - 1);
    std::ranges::nth_element(sizes, sizes.begin() + static_cast<long>(kept), std::greater());
    // Ties go too, or a flood of equal flows would never shrink. The list keeps what it needs.
    std::erase_if(departed_, [&](const auto& item) {
        const bool goes = size_of(item.second) <= sizes[kept];
        if (goes) {
            list(item.second);
        }
        return goes;
    });
    departed_limit_ = 3 * departed_.size();
}

void ElephantList::add_present(Row row) {
    if (!departed_.empty()) {
        if (const auto earlier = departed_.extract(identity_of(row))) {
            join(row, earlier.mapped());
        }
    }
    list(row);
}

void ElephantList::list(const Row& row) {
    if (row.packets.est < least_packets_) {
        leave_out(row);
        return;
    }
    rows_.push_back(row);
    if (top_ > 0 && rows_.size() / 4 > std::max(top_, spare_rows / 8)) {
        keep_largest(std::max(top_, spare_rows / 8) + 1);
    }
}

void ElephantList::leave_out(const Row& row) {
    unlisted_.packets = std::max(unlisted_.packets, row.packets.hi);
    unlisted_.bytes = std::max(unlisted_.bytes, row.bytes.hi);
}

void ElephantList::join_equal_keys() {
    std::ranges::sort(rows_, {}, identity_of);
    size_t kept = 0;
    for (const Row& row : rows_) {
        if (kept > 0 && identity_of(rows_[kept - 1]) == identity_of(row)) {
            join(rows_[kept - 1], row);
        } else {
            rows_[kept++] = row;
        }
    }
    rows_.resize(kept);
}

void ElephantList::keep_largest(size_t count) {
    join_equal_keys();
    if (rows_.size() <= count) {
        return;
    }
    const auto end = rows_.begin() + static_cast<long>(count);
    std::ranges::nth_element(rows_, end, std::greater(),
                             [this](const Row& row) { return size_of(row); });
    std::for_each(end, rows_.end(), [this](const Row& row) { leave_out(row); });
    rows_.erase(end, rows_.end());
}

std::vector<ElephantList::Row> ElephantList::take(UnlistedBound& unlisted) {
    for (const auto& [identity, row] : departed_) {
        list(row);
    }
    departed_.clear();
    departed_limit_ = 0;
    keep_largest(top_ > 0 && top_ < rows_.size() ? top_ + 1 : rows_.size());
    unlisted = std::exchange(unlisted_, {});
    return std::exchange(rows_, {});
}

}  // namespace tusk
