#include "meter/observation_reader.h"

#include <utility>

#include "base/log.h"
#include "base/losses.h"
#include "model/digest.h"
#include "source/datapath/keys.h"

namespace tusk {

ObservationReader::ObservationReader(const TrajectoryConfig& config, const SharedState& state,
                                     const Sources& sources)
    : config_(config), state_(state), sources_(sources), counted_(state.layout().site.sources) {}

void ObservationReader::add(const tusk_observation& record, WallTime time) {
    if (record.was_cut != 0 && !std::exchange(has_warned_of_cut_, true)) {
        log_warning(
            "the capture's snap length cuts into the bytes that trajectory sampling "
            "hashes; its labels match only those of captures that were cut alike");
    }
    const FlowKey key = unpack_key(record.key, 0);
    observations_.push_back({.place = sources_.info(record.head.source).place,
                             .time = time,
                             .label = record.label,
                             .bytes = record.bytes,
                             .ttl = static_cast<uint8_t>(record.ttl),
                             .flow_digest = digest_of(key),
                             .destination_digest = digest_of(key.dst),
                             .key = config_.with_flow_keys ? std::optional(key) : std::nullopt});
}

void ObservationReader::count_gaps() {
    for (const SourceId id : sources_.listed()) {
        // What the socket hook dropped was never hashed.
        Counted now{.skipped = sources_.dropped(id), .was_open = sources_.is_open(id)};
        for (const tusk_percpu& percpu : state_.percpu(id)) {
            now.lost += read_shared(percpu.taps.observations_lost);
            now.skipped += read_shared(percpu.taps.packets_skipped);
        }
        const Counted before = std::exchange(counted_[id], now);
        if (before.was_open || now.was_open) {
            const Place& place = sources_.info(id).place;
            ObservationGaps& gaps = gaps_.try_emplace(place, ObservationGaps{place}).first->second;
            gaps.lost += now.lost - before.lost;
            gaps.skipped += now.skipped - before.skipped;
            if (has_counted_ && before.was_open != now.was_open) {
                came_or_went_.insert(place);
            }
        }
    }
    has_counted_ = true;
}

void ObservationReader::fill(SampleBatch& batch) {
    batch.trajectory_rate = config_.actual_rate();
    batch.observations = std::exchange(observations_, {});
    for (const auto& [place, gaps] : std::exchange(gaps_, {})) {
        // An entry without gaps vouches for the whole batch.
        if (gaps.lost > 0 || gaps.skipped > 0 || !came_or_went_.contains(place)) {
            batch.gaps.push_back(gaps);
        }
        if (gaps.lost > 0) {
            count_loss("trajectory", "observations", gaps.lost);
        }
    }
    came_or_went_.clear();
}

}  // namespace tusk
