#include "meter/elephant_list.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "bpf/rates.h"
#include "source/datapath/keys.h"

namespace tusk {
namespace {

// Rows are kept beyond those that may be listed, in case their key comes again. Evicted ones come
// from a table that is short of memory, so they get few.
constexpr size_t spare_rows = 8192;
constexpr size_t spare_evicted_rows = 100;
// With no limit on the list, every elephant is kept, and this many of the largest mice.
constexpr size_t most_mice = 1 << 17;

void add_part(ElephantList::Row& row, const ElephantList::Row& part) {
    // The Bloom stages keep an evicted flow's level, and each return would credit it again.
    const float repeated = row.is_evicted ? std::min(row.credit, part.credit) : 0;
    if (row.is_evicted && part.is_late) {
        row.packets.hi = row.packets.lo;
        row.bytes.hi = row.bytes.lo;
        row.is_evicted = false;
    }
    if (part.is_evicted && !row.is_evicted) {
        row.is_evicted = true;
        row.evicted_at = part.evicted_at;
    }
    row.has_ended = part.has_ended;
    row.last_sweep = std::max(row.last_sweep, part.last_sweep);
    row.is_back = row.is_back && !part.is_late;
    row.packets = sum_of_bounds(row.packets, part.packets);
    row.bytes = sum_of_bounds(row.bytes, part.bytes);
    row.credit += part.credit - repeated;
    const auto within = [](double figure, const Estimate& bounds) {
        return std::clamp(figure, bounds.lo, bounds.hi);
    };
    row.bytes.est = within(row.bytes.est * (1 - repeated / row.packets.est), row.bytes);
    row.packets.est = within(row.packets.est - repeated, row.packets);
}

// Flows leave the table in the order of their hashes, which must not be their order here.
uint64_t rehashed(uint64_t hash) {
    return tusk_mix(hash + 1) >> 16;
}

Amount counted(const ElephantList::Row& row) {
    return {row.packets.lo, row.bytes.lo};
}

}  // namespace

ElephantList::ElephantList(const Options& options)
    : options_(options),
      kept_rows_(options.top == 0 && options.lists_by_size ? most_mice
                                                           : std::max(options.top + 1, spare_rows)),
      kept_evicted_(std::max(options.top + 1, spare_evicted_rows)),
      forgotten_(options.sketch_counters) {}

ElephantList::Size ElephantList::size_of(const Row& row) const {
    return options_.sort == SortBy::bytes ? Size(row.bytes.est, row.packets.est)
                                          : Size(row.packets.est, row.bytes.est);
}

std::optional<uint32_t> ElephantList::find(const StoredKey& stored, uint64_t hash) const {
    return index_.find(rehashed(hash),
                       [&](uint32_t position) { return rows_[position].stored == stored; });
}

bool ElephantList::join(const Row& row) {
    const auto found = find(row.stored, row.hash);
    if (found) {
        add_part(rows_[*found], row);
    }
    return found.has_value();
}

void ElephantList::insert(const Row& row) {
    index_.insert(rehashed(row.hash), static_cast<uint32_t>(rows_.size()));
    rows_.push_back(row);
    so_far_.evicted_rows += row.is_evicted && options_.top > 0 ? 1 : 0;
    if (rows_.size() > std::max(so_far_.rows_limit, 3 * kept_rows_) ||
        so_far_.evicted_rows > std::max(kept_evicted_ / 4, rows_.size() / 8)) {
        prune();
    }
}

void ElephantList::add_departed(const Row& row) {
    if (join(row)) {
        return;
    }
    const bool is_heavy = has_enough_packets(row) ||
                          (options_.lists_by_size &&
                           row.bytes.est >= options_.elephant_packets * bytes_like_a_packet);
    if (row.is_evicted && (!is_heavy || size_of(row) <= so_far_.evicted_floor)) {
        forget(row);
    } else {
        insert(row);
    }
}

void ElephantList::add_present(const Row& row) {
    if (join(row)) {
        return;
    }
    if (is_sure_of_place(row) || (may_be_listed(row) && size_of(row) > so_far_.floor)) {
        insert(row);
    } else {
        forget(row);
    }
}

Amount ElephantList::counted_so_far(const StoredKey& stored, uint64_t hash) const {
    const auto found = find(stored, hash);
    return forgotten_.of(hash) + (found ? counted(rows_[*found]) : Amount());
}

Amount ElephantList::note_return(const StoredKey& stored, uint64_t hash) {
    if (const auto found = find(stored, hash)) {
        rows_[*found].is_back = true;  // and so it must not be forgotten after this answer
    }
    return forgotten_.of(hash);
}

void ElephantList::leave_out(const Row& row) {
    so_far_.most = larger(so_far_.most, {row.packets.hi, row.bytes.hi});
    so_far_.has_elephant = so_far_.has_elephant || has_enough_packets(row);
    std::vector<double>& most_bytes = so_far_.most_bytes;
    const SourceId source = source_of(row.stored.key);
    most_bytes.resize(std::max<size_t>(most_bytes.size(), source + 1));
    most_bytes[source] = std::max(most_bytes[source], row.bytes.est);
}

void ElephantList::forget(const Row& row) {
    if (row.is_evicted && options_.sketch_counters > 0) {
        forgotten_.add(row.hash, counted(row));
        so_far_.has_elephant = so_far_.has_elephant || has_enough_packets(row);
    } else {
        leave_out(row);
    }
}

template <typename InQuestion>
ElephantList::Size ElephantList::keep_largest(size_t count, InQuestion in_question, Drop drop) {
    const auto first = std::partition(rows_.begin(), rows_.end(), std::not_fn(in_question));
    if (static_cast<size_t>(rows_.end() - first) <= count) {
        return {};
    }
    const auto end = first + static_cast<ptrdiff_t>(count);
    std::ranges::nth_element(first, end, rows_.end(), std::greater(),
                             [this](const Row& row) { return size_of(row); });
    const Size next = size_of(*end);
    std::for_each(end, rows_.end(), [&](const Row& row) { (this->*drop)(row); });
    rows_.erase(end, rows_.end());
    return next;
}

void ElephantList::prune() {
    if (std::exchange(so_far_.evicted_rows, 0) > 0) {
        const Size next = keep_largest(
            kept_evicted_, [](const Row& row) { return row.is_evicted && !row.is_back; });
        so_far_.evicted_floor = std::max(so_far_.evicted_floor, next);
    }
    if (rows_.size() > std::max(so_far_.rows_limit, 3 * kept_rows_)) {
        const Size next = keep_largest(kept_rows_, [this](const Row& row) {
            return may_be_listed(row) && !is_sure_of_place(row) && !row.is_back;
        });
        so_far_.floor = std::max(so_far_.floor, next);
        keep_largest(spare_rows,
                     [this](const Row& row) { return !may_be_listed(row) && !row.is_back; });
        so_far_.rows_limit = 2 * rows_.size();
    }
    index_.clear();
    for (uint32_t position = 0; position < rows_.size(); ++position) {
        index_.insert(rehashed(rows_[position].hash), position);
    }
}

void ElephantList::leave_out_smaller_than_elephants(
    const std::function<double(SourceId)>& elephant_bytes) {
    // An elephant that was left out is smaller than all that compete for a place.
    bool is_beneath = options_.lists_mice || (so_far_.has_elephant && options_.top > 0);
    for (size_t source = 0; source < so_far_.most_bytes.size(); ++source) {
        const double bytes = so_far_.most_bytes[source];
        is_beneath |= bytes > 0 && bytes >= elephant_bytes(static_cast<SourceId>(source));
    }
    Size least = is_beneath ? Size() : Size(HUGE_VAL, 0);
    for (const Row& row : rows_) {
        if (has_enough_packets(row) || row.bytes.est >= elephant_bytes(source_of(row.stored.key))) {
            least = std::min(least, size_of(row));
        }
    }
    keep_largest(
        0, [&](const Row& row) { return size_of(row) < least; }, &ElephantList::leave_out);
}

ElephantList::Result ElephantList::take(const UntrackedSince& untracked,
                                        const std::function<double(SourceId)>& elephant_bytes) {
    for (Row& row : rows_) {
        if (row.is_evicted) {
            const Amount since = untracked(row.evicted_at);
            row.packets.hi += since.packets;
            row.bytes.hi += since.bytes;
        }
    }
    if (options_.lists_by_size) {
        leave_out_smaller_than_elephants(elephant_bytes);
    } else {
        keep_largest(
            0, [this](const Row& row) { return !may_be_listed(row); }, &ElephantList::leave_out);
    }
    if (options_.top > 0) {
        keep_largest(
            options_.top + 1, [](const Row& /*row*/) { return true; }, &ElephantList::leave_out);
    }
    Result result{rows_, larger(so_far_.most, forgotten_.of_any() + untracked(0))};
    rows_.clear();
    index_ = {};
    so_far_ = {};
    forgotten_.clear();
    return result;
}

}  // namespace tusk
