#pragma once

#include <span>
#include <unordered_map>
#include "base/hash_index.h"
#include "stats/shares/thinning.h"

namespace tusk {

// Sums rows by subject, in bounded memory: when it is full, it thins itself.
class ShareSums {
public:
    ShareSums(size_t capacity, bool keeps_largest, uint64_t seed)
        : capacity_(capacity), keeps_largest_(keeps_largest), random_(seed) {}

    void set_capacity(size_t capacity) { capacity_ = capacity; }
    // Any subject at the source can have had this much more than its row will count.
    void add_absent(uint16_t source, const Amount& most);
    // `ruled_out` is the part of what `add_absent` was told that does not apply to this subject.
    void add(const Subject& subject, const Weighted& packets, const Weighted& bytes,
             const Amount& ruled_out = {});

    ShareTable table(size_t sources) const;
    // Leaves it empty.
    ShareTable take(size_t sources);

private:
    void make_room();

    size_t capacity_;
    bool keeps_largest_;
    std::mt19937_64 random_;
    ShareTable sums_;  // each row's `missing` is less its source's `absent`
    HashIndex index_;
};

// Numbers the names of processes and containers. The empty one is 0.
class NameIndex {
public:
    uint32_t number_of(const std::string& name);
    // The numbers here of another list's names.
    std::vector<uint32_t> numbers_of(std::span<const std::string> names);
    const std::vector<std::string>& names() const { return names_; }

private:
    std::vector<std::string> names_{""};
    std::unordered_map<std::string, uint32_t> numbers_;
};

}  // namespace tusk
