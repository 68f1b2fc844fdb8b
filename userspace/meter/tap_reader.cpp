#include "meter/tap_reader.h"

#include <utility>

#include "meter/sampled_frame.h"

namespace tusk {

TapReader::TapReader(const MeterConfig& config, Datapath& datapath, const Sources& sources)
    : one_in_(config.packet_samples_one_in),
      segment_chance_(config.seed),
      datapath_(datapath),
      sources_(sources) {
    if (config.trajectory) {
        observations_.emplace(*config.trajectory, datapath.state(), sources);
    }
}

void TapReader::drain(Duration wall_offset) {
    datapath_.drain_taps([&](std::span<const std::byte> record) {
        if (reinterpret_cast<const tusk_tap_head*>(record.data())->kind == TUSK_TAP_PACKET_SAMPLE) {
            add_packet_sample(*reinterpret_cast<const tusk_packet_sample*>(record.data()));
        } else {
            const auto& seen = *reinterpret_cast<const tusk_observation*>(record.data());
            observations_->add(seen, datapath_.tap_time(seen.time, wall_offset));
        }
    });
    if (observations_) {
        observations_->count_gaps();
    }
}

size_t TapReader::pending() const {
    return batch_.packets.size() + (observations_ ? observations_->pending() : 0);
}

void TapReader::add_packet_sample(const tusk_packet_sample& record) {
    PacketSample sample{.source = sources_.info(record.head.source), .one_in = one_in_};
    for (const tusk_percpu& percpu : datapath_.state().percpu(record.head.source)) {
        sample.pool += read_shared(percpu.tracked_packets) + read_shared(percpu.untracked_packets);
        sample.lost += read_shared(percpu.taps.samples_lost);
    }
    // The last segment, which is the short one, is as likely as any other to be among the sampled.
    const bool has_last = segment_chance_() % record.segments < record.count;
    const SampledFrame frame(record);
    if (const size_t others = record.count - (has_last ? 1 : 0); others > 0) {
        frame.describe(SampledFrame::Segment::full, sample);
        batch_.packets.insert(batch_.packets.end(), others, sample);
    }
    if (has_last) {
        frame.describe(SampledFrame::Segment::last, sample);
        batch_.packets.push_back(std::move(sample));
    }
}

SampleBatch TapReader::take() {
    if (observations_) {
        observations_->fill(batch_);
    }
    return std::exchange(batch_, {});
}

}  // namespace tusk
