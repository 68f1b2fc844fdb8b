#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/plan/topic.h"
#include "format/window_words.h"
#include "source/datapath/layout.h"
#include "stats/plan/hold.h"

namespace tusk {
namespace {

// Nanoseconds, with or without the unit.
double parse_packet_time(std::string_view text) {
    const double nanoseconds = parse_number(text.substr(0, text.rfind("ns")));
    if (nanoseconds <= ChainedTable().empty_lookup_ns()) {
        throw UsageError(fmt::format("the model needs {:g} ns for an empty table",
                                     ChainedTable().empty_lookup_ns()));
    }
    return nanoseconds;
}

class HoldTopic : public PlanTopic {
public:
    HoldTopic() : PlanTopic("hold") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("rate", "P", "Chance that a packet starts the counting of its flow [1/100]",
                    [this](std::string_view text) { rate_ = parse_rate(text); });
        flags.value("flow-packets", "L", "Size of the flow to ask about [1000]",
                    [this](std::string_view text) { flow_packets_ = parse_amount(text, 1); });

        flags.group("Accuracy of the distribution");
        flags.value("share", "P", "Least share of the flows in a size or bin to count [1%]",
                    [this](std::string_view text) { share_ = parse_fraction(text); });
        flags.value("error", "P", "Relative error allowed in its count [10%]",
                    [this](std::string_view text) { error_ = parse_rate(text); });
        flags.value("confidence", "P", "Chance of staying within that error [95%]",
                    [this](std::string_view text) { confidence_ = parse_fraction(text); });

        flags.group("Budget");
        flags.value("memory", "SIZE", "Memory for measurement [16MiB]",
                    [this](std::string_view text) { config_.memory = parse_size(text); });
        flags.value("packet-time", "NS", "Time for a lookup, in a model of a table with chains",
                    [this](std::string_view text) { packet_time_ = parse_packet_time(text); });
        flags.value("idle-timeout", "TIME", "Silence after which a flow ends [15s]",
                    [this](std::string_view text) { config_.idle_timeout = parse_duration(text); });

        flags.group("Traffic");
        flags.value("flows-per-second", "N", "New flows [100000]", [this](std::string_view text) {
            flows_per_second_ = parse_amount(text, 1e-6);
        });
        flags.value(
            "packet-gap", "TIME", "Mean time between a flow's packets [100ms]",
            [this](std::string_view text) { packet_gap_ = to_seconds(parse_duration(text)); });
        flags.value("pareto-shape", "A", "Exponent of the flows' sizes [1.1]",
                    [this](std::string_view text) { pareto_shape_ = parse_pareto_shape(text); });
        flags.group("Options");
    }

    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        describe_one_flow(out);
        const FlowLoad load = load_of(capture);
        const std::optional<FlowsNeeded> needed = flows_for_sizes(load.sizes);
        describe_accuracy(needed, load.flows_per_second, out);
        describe_budget(load, capture && !flows_per_second_ ? capture->peak_factor : 1, out);
        out.add("flows_needed_for_sizes", needed ? std::optional(needed->captured) : std::nullopt);
        out.add("passing_flows_needed_for_sizes",
                needed ? std::optional(needed->passing) : std::nullopt);

        out.table_name = "by_size";
        out.columns = {{"flow_packets", "PACKETS", human_count},
                       {"capture_probability", "CAPTURED", chance_text},
                       {"relative_rms_error", "TYPICAL ERROR", human_percent}};
        for (const double packets : {1e1, 1e2, 1e3, 1e4, 1e5, 1e6}) {
            out.rows.push_back(
                {packets, capture_probability(rate_, packets), relative_rms_error(rate_, packets)});
        }
    }

    FlowLoad load_of(const std::optional<Survey>& capture) const {
        if (config_.idle_timeout == Duration::zero()) {
            throw UsageError("--idle-timeout: flows that never end fill any table; give a time");
        }
        FlowLoad load{SizeMix::pareto(pareto_shape_.value_or(1.1)), flows_per_second_.value_or(1e5),
                      packet_gap_.value_or(0.1), to_seconds(config_.idle_timeout)};
        if (capture) {
            load.sizes = pareto_shape_ ? load.sizes : capture->sizes;
            load.packet_gap = packet_gap_.value_or(capture->packet_gap);
            if (!flows_per_second_) {
                load.flows_per_second = capture->per_second(capture->flows);
            }
        }
        return load;
    }

    void describe_one_flow(Answer& out) const {
        const double captured = capture_probability(rate_, flow_packets_);
        const double error = relative_rms_error(rate_, flow_packets_);
        out.add("rate", rate_);
        out.add("flow_packets", flow_packets_);
        out.add("capture_probability", captured);
        out.add("relative_rms_error", error);
        out.say(fmt::format(
            "At a rate of {}, the chance of capturing a flow of {} packets is {}. The estimate of "
            "its size is then typically off by {}.",
            rate_text(rate_), human_count(flow_packets_), chance_text(captured),
            human_percent(error)));
    }

    struct FlowsNeeded {
        double passing = 0;
        double captured = 0;
    };

    std::optional<FlowsNeeded> flows_for_sizes(const SizeMix& sizes) const {
        const auto passing = flows_to_count_sizes(sizes, rate_, share_, error_, confidence_);
        if (!passing) {
            return std::nullopt;
        }
        const double captured_share =
            sizes.mean_of([this](double packets) { return capture_probability(rate_, packets); });
        return FlowsNeeded{std::ceil(*passing), std::ceil(*passing * captured_share)};
    }

    void describe_accuracy(const std::optional<FlowsNeeded>& needed, double flows_per_second,
                           Answer& out) const {
        out.add("share", share_);
        out.add("error", error_);
        out.add("confidence", confidence_);
        out.add("flows_needed", std::ceil(flows_needed(share_, error_, confidence_)));
        if (rate_ == 1) {
            return;  // every count is exact
        }
        if (!needed) {
            out.say(fmt::format("No size or bin holds {} of the flows: lower --share.",
                                chance_text(share_)));
            return;
        }
        constexpr double decades = 1e9;
        const double seconds = needed->passing / flows_per_second;
        out.say(fmt::format(
            "To count every size and bin that holds {} of the flows to within {}, with {} "
            "confidence, {} flows must be captured, out of {}. That takes {} of this traffic.",
            chance_text(share_), human_percent(error_), chance_text(confidence_),
            human_count(needed->captured), human_count(needed->passing),
            seconds < decades ? seconds_text(seconds) : "decades"));
    }

    double flows_within_budget() const {
        // The table must stay clear of the datapath's throttle while the load wavers.
        const double throttle_from = make_layout(config_, {}).settings.table_throttle.from;
        const double room = std::floor(0.85 * throttle_from);
        if (!packet_time_) {
            return room;
        }
        const ChainedTable chains{.flow_bytes = double(config_.memory) / throttle_from};
        return std::min(room, std::floor(chains.most_flows(double(config_.memory), *packet_time_)));
    }

    void describe_budget(const FlowLoad& load, double peak_factor, Answer& out) const {
        const double held = held_flows(load, rate_);
        const double room = flows_within_budget();
        const auto rate = highest_rate(load, room / peak_factor);
        out.add("flows_per_second", load.flows_per_second);
        out.add("mean_flow_packets", load.sizes.mean());
        out.add("packet_gap_seconds", load.packet_gap);
        out.add("idle_timeout_seconds", load.idle_timeout);
        out.add("held_flows", held);
        out.add("memory", double(config_.memory));
        out.add("packet_time_ns", packet_time_);
        out.add("room_for_flows", room);
        out.add("highest_rate", rate);
        out.add("peak_held_flows", held * peak_factor);
        out.say(fmt::format(
            "With {} new flows a second, of {} packets on average, the table holds about {} "
            "flows{}. {}{} leaves room for {}, so {}.",
            human_count(load.flows_per_second), human_count(load.sizes.mean()), human_count(held),
            peak_factor > 1.1 ? ", and " + human_count(held * peak_factor) + " at the peak" : "",
            human_memory(double(config_.memory)),
            packet_time_ ? fmt::format(" at {:g} ns a packet", *packet_time_) : "",
            human_count(room),
            !rate        ? "no rate is low enough"
            : *rate == 1 ? "every flow can be counted exactly"
                         : "the highest rate that fits is " + rate_text(*rate)));
    }

    double rate_ = 0.01;
    double flow_packets_ = 1000;
    double share_ = 0.01;
    double error_ = 0.1;
    double confidence_ = 0.95;
    MeterConfig config_{.method = Method::hold};
    std::optional<double> packet_time_;
    std::optional<double> flows_per_second_;
    std::optional<double> packet_gap_;
    std::optional<double> pareto_shape_;
};

const CommandRegistration hold_registration({
    .position = 52,
    .name = "plan hold",
    .summary = "What sample and hold catches, how well, and the highest rate that fits",
    .examples = "  tusk plan hold --rate 1/100 --flow-packets 1000\n"
                "  tusk plan hold --flows-per-second 50000 --memory 1MiB\n"
                "  tusk plan hold --from trace.pcap --memory 64KiB",
    .make = make_command<HoldTopic>,
});

}  // namespace
}  // namespace tusk
