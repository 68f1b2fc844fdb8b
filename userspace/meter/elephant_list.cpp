#include "meter/elephant_list.h"

#include <algorithm>
#include <array>
#include <utility>

namespace tusk {
namespace {

// Far more than are shown, so that a key's parts are rarely dropped before they meet.
constexpr size_t spare_rows = 8192;

std::array<uint64_t, TUSK_KEY_WORDS + 1> identity_of(const ElephantList::Row& row) {
    const tusk_key& key = row.key;
    if ((key.head & TUSK_HEAD_IPV6) == 0) {
        return {key.address[0], key.head, row.tunnel_id};
    }
    return {key.address[0], key.head,       row.tunnel_id,
            key.address[1], key.address[2], key.address[3]};
}

}  // namespace

void ElephantList::add(const Row& row) {
    if (row.packets.est < least_packets_) {
        leave_out(row);
        return;
    }
    rows_.push_back(row);
    if (top_ > 0 && rows_.size() / 4 > std::max(top_, spare_rows)) {
        join_equal_keys();
        keep_largest(std::max(top_, spare_rows) + 1);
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
            Row& joined = rows_[kept - 1];
            joined.packets = sum_of_bounds(joined.packets, row.packets);
            joined.bytes = sum_of_bounds(joined.bytes, row.bytes);
            joined.evicted = joined.evicted && row.evicted;
        } else {
            rows_[kept++] = row;
        }
    }
    rows_.resize(kept);
}

void ElephantList::keep_largest(size_t count) {
    if (rows_.size() <= count) {
        return;
    }
    const auto end = rows_.begin() + static_cast<long>(count);
    std::ranges::nth_element(rows_, end, std::greater(), [this](const Row& row) {
        return sort_ == SortBy::bytes ? std::pair(row.bytes.est, row.packets.est)
                                      : std::pair(row.packets.est, row.bytes.est);
    });
    std::for_each(end, rows_.end(), [this](const Row& row) { leave_out(row); });
    rows_.erase(end, rows_.end());
}

std::vector<ElephantList::Row> ElephantList::take(UnlistedBound& unlisted) {
    join_equal_keys();
    if (top_ > 0 && top_ < rows_.size()) {
        keep_largest(top_ + 1);
    }
    unlisted = std::exchange(unlisted_, {});
    return std::exchange(rows_, {});
}

}  // namespace tusk
