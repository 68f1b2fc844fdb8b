#pragma once

#include <optional>
#include <random>

#include "meter/observation_reader.h"
#include "meter/sources.h"
#include "model/meter_config.h"
#include "model/samples.h"
#include "source/datapath/datapath.h"

namespace tusk {

// Turns the records of the datapath's taps into batches for the sinks.
class TapReader {
public:
    TapReader(const MeterConfig& config, Datapath& datapath, const Sources& sources);

    bool is_on() const { return datapath_.state().layout().ring_bytes > 0; }
    // `wall_offset` is what the wall clock is ahead of the steady one.
    void drain(Duration wall_offset);
    size_t pending() const;
    // All that was drained since the last call. The caller fills in the host and the times.
    SampleBatch take();

private:
    void add_packet_sample(const tusk_packet_sample& record);

    uint32_t one_in_;
    std::minstd_rand segment_chance_;
    Datapath& datapath_;
    const Sources& sources_;
    SampleBatch batch_;
    std::optional<ObservationReader> observations_;
};

}  // namespace tusk
