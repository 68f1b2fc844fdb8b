#pragma once

#include <span>

#include "base/mapping.h"
#include "bpf/state.h"
#include "source/datapath/blueprint.h"

namespace tusk {

// Reads a word that the datapath may be writing.
template <typename Word>
Word read_shared(const Word& word) {
    return __atomic_load_n(&word, __ATOMIC_ACQUIRE);
}

template <typename Word>
void write_shared(Word& word, std::type_identity_t<Word> value) {
    __atomic_store_n(&word, value, __ATOMIC_RELEASE);
}

// The memory that datapath and daemon share, as bpf/state.h lays it out.
class Arena {
public:
    // `memory` is all zero. The doors start shut.
    Arena(const Blueprint& blueprint, const MeterConfig& config, Mapping memory);

    const Blueprint& blueprint() const { return blueprint_; }
    const tusk_settings& settings() const { return blueprint_.settings; }
    std::span<std::byte> bytes() const { return {memory_.data(), memory_.size()}; }
    size_t slots() const { return size_t{layout().bucket_count} * TUSK_BUCKET_SLOTS; }

    tusk_control& control() const { return *at<tusk_control>(0); }
    tusk_ipsec& ipsec() const { return *at<tusk_ipsec>(sizeof(tusk_control)); }
    // One for each CPU.
    std::span<tusk_lane> lanes(SourceId source) const {
        const size_t cpus = blueprint_.site.cpus;
        return {at<tusk_lane>(layout().lanes) + cpus * source, cpus};
    }
    uint64_t unreadable(SourceId source) const {
        return blueprint_.site.has_tracepoint
                   ? read_shared(at<uint64_t>(layout().unreadable)[source])
                   : 0;
    }
    // Only where the site has the tracepoint.
    std::span<uint64_t> hints() const { return {at<uint64_t>(layout().hints), TUSK_HINTS}; }
    tusk_bloom& bloom(unsigned cpu) const {
        return *at<tusk_bloom>(layout().blooms + size_t{cpu} * layout().bloom_size);
    }
    std::span<tusk_bucket> buckets() const {
        return {at<tusk_bucket>(layout().buckets), layout().bucket_count};
    }
    // A narrow flow has only the first half of its entry.
    tusk_entry& entry(size_t slot, bool is_wide) const {
        return *at<tusk_entry>(cell(slot, is_wide));
    }
    tusk_admission& admission(size_t slot, bool is_wide) const {
        return *at<tusk_admission>(cell(slot, !is_wide));
    }

private:
    const tusk_layout& layout() const { return blueprint_.settings.layout; }
    size_t cell(size_t slot, bool is_wide) const {
        return is_wide ? layout().wide_cells + slot * TUSK_WIDE_CELL
                       : layout().narrow_cells + slot * TUSK_NARROW_CELL;
    }
    template <typename Part>
    Part* at(size_t offset) const {
        return reinterpret_cast<Part*>(memory_.data() + offset);
    }

    Blueprint blueprint_;
    Mapping memory_;
};

}  // namespace tusk
