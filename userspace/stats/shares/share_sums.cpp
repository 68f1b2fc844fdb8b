#include "stats/shares/share_sums.h"

#include <utility>
#include "base/hashing.h"

namespace tusk {
namespace {

uint32_t hash_of(const Subject& subject) {
    return static_cast<uint32_t>(mix_words(FlowKeyHash()(subject.flow) + subject.source,
                                           uint64_t{subject.process} << 32 | subject.container));
}

void shift_missing(ShareTable& table, double sign) {
    for (Share& row : table.rows) {
        const Amount& absent = table.absent[row.subject.source];
        row.missing += {sign * absent.packets, sign * absent.bytes};
    }
}

ShareTable finished_table(ShareTable table, size_t sources) {
    shift_missing(table, 1);
    table.absent.resize(std::max(table.absent.size(), sources));
    return table;
}

}  // namespace

void ShareSums::add_absent(uint16_t source, const Amount& most) {
    sums_.absent.resize(std::max<size_t>(sums_.absent.size(), source + 1));
    sums_.absent[source] += most;
}

void ShareSums::add(const Subject& subject, const Weighted& packets, const Weighted& bytes,
                    const Amount& ruled_out) {
    std::vector<Share>& rows = sums_.rows;
    if (rows.size() >= capacity_) {
        make_room();
    }
    const uint32_t hash = hash_of(subject);
    const auto found =
        index_.find(hash, [&](uint32_t position) { return rows[position].subject == subject; });
    if (!found) {
        add_absent(subject.source, {});
        index_.insert(hash, static_cast<uint32_t>(rows.size()));
    }
    Share& row = found ? rows[*found] : rows.emplace_back(Share{subject});
    row.packets += packets;
    row.bytes += bytes;
    row.missing -= ruled_out;
}

void ShareSums::make_room() {
    shift_missing(sums_, 1);
    thin(sums_, {capacity_ / 3, keeps_largest_}, random_);
    shift_missing(sums_, -1);
    index_.clear();
    for (uint32_t position = 0; position < sums_.rows.size(); ++position) {
        index_.insert(hash_of(sums_.rows[position].subject), position);
    }
}

ShareTable ShareSums::table(size_t sources) const {
    return finished_table(sums_, sources);
}

ShareTable ShareSums::take(size_t sources) {
    index_ = {};
    return finished_table(std::exchange(sums_, {}), sources);
}

uint32_t NameIndex::number_of(const std::string& name) {
    if (name.empty()) {
        return 0;
    }
    const auto [known, is_new] = numbers_.try_emplace(name, static_cast<uint32_t>(names_.size()));
    if (is_new) {
        names_.push_back(name);
    }
    return known->second;
}

std::vector<uint32_t> NameIndex::numbers_of(std::span<const std::string> names) {
    std::vector<uint32_t> numbers;
    for (const std::string& name : names) {
        numbers.push_back(number_of(name));
    }
    return numbers;
}

}  // namespace tusk
