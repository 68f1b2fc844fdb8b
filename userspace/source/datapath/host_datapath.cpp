#include "source/datapath/host_datapath.h"

#include <algorithm>
#include <utility>

#include "model/window.h"
#include "source/datapath/keys.h"

namespace tusk {
namespace {

// Packets land all over it, so huge pages save many TLB misses. They are only a wish.
Mapping map_state(size_t bytes) {
    Mapping memory(bytes, -1, "the memory of --memory");
    ::madvise(memory.data(), memory.size(), MADV_HUGEPAGE);
    return memory;
}

tusk_host_frame host_frame_of(const Frame& frame) {
    const auto available = static_cast<uint32_t>(frame.data.size());
    return {
        .data = frame.data.data(),
        .time = static_cast<uint64_t>(unix_nanoseconds(frame.time)),
        .available = available,
        .length = std::max(frame.wire_length, available),
        .protocol = frame.protocol,
        .segment_size = frame.segment_size,
    };
}

}  // namespace

HostDatapath::HostDatapath(const MeterConfig& config, unsigned sources)
    : HostDatapath(config, make_layout(config, {.sources = sources})) {}

HostDatapath::HostDatapath(const MeterConfig& config, const Layout& layout)
    : state_(layout, config, map_state(layout.state_bytes)),
      ring_words_(layout.ring_bytes / sizeof(__u64)),
      ring_{ring_words_.data(), static_cast<uint32_t>(ring_words_.size()), 0},
      steps_(layout.site.sources) {
    for (unsigned source = 0; source < layout.site.sources; ++source) {
        sources_.push_back({layout.settings_for(static_cast<SourceId>(source)),
                            reinterpret_cast<__u8*>(state_.bytes().data()), &ring_});
    }
}

void HostDatapath::feed(SourceId source, const Frame& frame) {
    if (std::chrono::abs(frame.time - steps_[source].start) >= burst_step) {
        end_step(source);
        steps_[source].start = frame.time;
    }
    const tusk_host_frame host_frame = host_frame_of(frame);
    tusk_host_observe(&sources_[source], &host_frame);
}

std::optional<FlowKey> HostDatapath::key_of(SourceId source, const Frame& frame) const {
    const tusk_host_frame host_frame = host_frame_of(frame);
    tusk_key key{};
    return tusk_host_read_key(&sources_[source], &host_frame, &key)
               ? std::optional(unpack_key(key, 0))
               : std::nullopt;
}

void HostDatapath::end_step(SourceId source) {
    Step& step = steps_[source];
    const uint64_t bytes = state_.bytes_seen(source);
    step.most_bytes = std::max(step.most_bytes, bytes - std::exchange(step.bytes_before, bytes));
}

double HostDatapath::take_peak(SourceId source) {
    end_step(source);
    return 8 * static_cast<double>(std::exchange(steps_[source].most_bytes, 0)) /
           to_seconds(burst_step);
}

void HostDatapath::act_as_cpu(unsigned cpu) {
    for (tusk_host& source : sources_) {
        source.cpu = cpu;
    }
}

void HostDatapath::drain_taps(const TapVisitor& visit) {
    for (size_t word = 0; word < ring_.used;) {
        const size_t size = ring_words_[word++];
        visit({reinterpret_cast<const std::byte*>(&ring_words_[word]), size});
        word += (size + sizeof(__u64) - 1) / sizeof(__u64);
    }
    ring_.used = 0;
}

}  // namespace tusk
