#pragma once

#include <span>

#include "base/mapping.h"
#include "bpf/cell.h"
#include "source/datapath/layout.h"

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
class SharedState {
public:
    // `memory` is all zero. The flow hash and the coin admit nothing until a Meter sets them.
    SharedState(const Layout& layout, const MeterConfig& config, Mapping memory);

    const Layout& layout() const { return layout_; }
    const tusk_settings& settings() const { return layout_.settings; }
    std::span<std::byte> bytes() const { return {memory_.data(), memory_.size()}; }
    size_t slots() const { return layout_.slots(); }

    tusk_control& control() const { return *at<tusk_control>(0); }
    tusk_ipsec& ipsec() const { return *at<tusk_ipsec>(sizeof(tusk_control)); }
    tusk_overload& overload() const {
        return *at<tusk_overload>(sizeof(tusk_control) + sizeof(tusk_ipsec));
    }
    // One for each CPU.
    std::span<tusk_percpu> percpu(SourceId source) const {
        const size_t cpus = layout_.site.cpus;
        return {at<tusk_percpu>(offsets().percpu) + cpus * source, cpus};
    }
    uint64_t bytes_seen(SourceId source) const {
        uint64_t sum = 0;
        for (const tusk_percpu& counters : percpu(source)) {
            sum += read_shared(counters.tracked_bytes) + read_shared(counters.untracked_bytes);
        }
        return sum;
    }
    uint64_t unreadable(SourceId source) const {
        return layout_.site.has_tracepoint ? read_shared(at<uint64_t>(offsets().unreadable)[source])
                                           : 0;
    }
    // Only where the site has the tracepoint.
    std::span<uint64_t> hints() const { return {at<uint64_t>(offsets().hints), TUSK_HINTS}; }
    std::span<uint16_t> bloom_counters() const {
        return {at<uint16_t>(offsets().bloom),
                size_t{offsets().bloom_lines} * TUSK_BLOOM_LINE_COUNTERS};
    }
    std::span<uint64_t> cells() const {
        return {at<uint64_t>(offsets().cells), size_t{offsets().cell_lines} * TUSK_LINE_CELLS};
    }
    std::span<uint64_t> used_groups() const {
        return {at<uint64_t>(offsets().used_groups),
                ((offsets().bucket_count - 1) >> offsets().group_shift) / 64 + 1};
    }
    std::span<tusk_bucket> buckets() const {
        return {at<tusk_bucket>(offsets().buckets), offsets().bucket_count};
    }
    tusk_entry& entry(size_t slot) const { return at<tusk_entry>(offsets().entries)[slot]; }
    const tusk_addresses& addresses(size_t slot) const {
        return at<tusk_addresses>(offsets().entries)[slot];
    }
    tusk_details& details(size_t slot) const { return at<tusk_details>(offsets().details)[slot]; }

private:
    const tusk_offsets& offsets() const { return layout_.settings.offsets; }
    template <typename Part>
    Part* at(size_t offset) const {
        return reinterpret_cast<Part*>(memory_.data() + offset);
    }

    Layout layout_;
    Mapping memory_;
};

}  // namespace tusk
