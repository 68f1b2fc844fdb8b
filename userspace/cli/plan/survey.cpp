#include "cli/plan/survey.h"

#include "base/error.h"
#include "base/log.h"
#include "cli/plan/packet_gaps.h"
#include "meter/meter.h"
#include "source/capture/timeline.h"
#include "source/datapath/host_datapath.h"
#include "stats/plan/hold.h"

namespace tusk {
namespace {

// Sizes up to this are counted one by one, and larger ones in octaves.
constexpr uint32_t single_sizes = 1023;
constexpr size_t most_timed_flows = 1 << 20;

MeterConfig survey_config() {
    MeterConfig config;
    config.memory = 128 << 20;
    config.elephant_packets = 1;
    config.top = Survey::most_talkers;
    config.sort = SortBy::packets;
    config.size_counts = single_sizes;
    config.is_capture = true;
    return config;
}

struct Measurement {
    Window window;
    Duration length{};
    double most_flows_at_once = 0;
    double packet_gap = 0;
};

Measurement measure_capture(CaptureReader& reader, const MeterConfig& config) {
    Timeline timeline(reader);
    const WallTime start = timeline.now();
    HostDatapath datapath(config, 1);
    Meter meter(config, datapath, Duration::zero());
    const SourceId source = meter.open_source({.hook = "capture"}).value_or(0);
    PacketGaps gaps(config.idle_timeout, most_timed_flows);
    Measurement result;
    while (const Frame* frame = timeline.next()) {
        result.length = timeline.now() - start;
        while (meter.next_sweep() <= result.length) {
            meter.tend(meter.next_sweep());
            meter.rest_until(result.length);
        }
        if (meter.is_crowded()) {
            meter.tend(result.length);
        }
        datapath.feed(source, *frame);
        if (const auto key = datapath.key_of(source, *frame)) {
            gaps.add(*key, result.length);
        }
        result.most_flows_at_once = std::max(result.most_flows_at_once, meter.flows_in_table());
    }
    result.window = meter.finish(result.length);
    result.packet_gap = gaps.mean_seconds();
    return result;
}

// An octave's flows are all given one size, which makes the packets add up.
SizeMix sizes_of(const Window& window) {
    std::vector<SizeMix::Part> parts;
    auto packets_left = double(window.totals.packets);
    for (const Bin& bin : window.size_counts) {
        parts.push_back({double(bin.min), bin.flows.est});
        packets_left -= double(bin.min) * bin.flows.est;
    }
    double least_packets = 0;
    for (const Bin& bin : window.size_distribution) {
        least_packets += bin.min > single_sizes ? double(bin.min) * bin.flows.est : 0;
    }
    const double stretch = std::clamp(packets_left / std::max(least_packets, 1.0), 1.0, 2.0);
    for (const Bin& bin : window.size_distribution) {
        if (bin.min > single_sizes) {
            parts.push_back({double(bin.min) * stretch, bin.flows.est});
        }
    }
    return SizeMix(std::move(parts));
}

Talkers talkers_of(const Window& window) {
    const auto packets = double(window.totals.packets);
    Talkers talkers;
    double listed = 0;
    for (const Elephant& flow : window.elephants) {
        talkers.shares.push_back(flow.packets.est / packets);
        listed += flow.packets.est;
    }
    talkers.rest = std::max(1 - listed / packets, 0.0);
    return talkers;
}

}  // namespace

double Survey::per_second(double count) const {
    if (length == Duration::zero()) {
        throw Error("the capture spans no time, so it has no rate; give that as a flag");
    }
    return count / to_seconds(length);
}

Survey survey_capture(const std::string& path, bool trusts_ip_length) {
    const MeterConfig config = survey_config();
    CaptureReader reader({path}, {}, trusts_ip_length);
    const auto [window, length, most_flows_at_once, packet_gap] = measure_capture(reader, config);
    if (window.totals.packets == 0) {
        throw Error(path + " holds no IP packets to plan from");
    }
    if (!window.exact) {
        log_warning(path +
                    " has too many flows at once to count exactly: its shape is an estimate");
    }

    Survey survey{.packets = double(window.totals.packets),
                  .flows = window.flows.est,
                  .length = length,
                  .packet_gap = packet_gap,
                  .size_distribution = window.size_distribution,
                  .sizes = sizes_of(window),
                  .talkers = talkers_of(window),
                  .cut_short = reader.was_cut_short()};
    if (length > Duration::zero()) {
        const FlowLoad even{survey.sizes, survey.per_second(survey.flows), packet_gap,
                            to_seconds(config.idle_timeout)};
        survey.peak_factor = std::max(most_flows_at_once / held_flows(even, 1), 1.0);
    }
    return survey;
}

}  // namespace tusk
