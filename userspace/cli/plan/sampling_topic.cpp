#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/plan/topic.h"
#include "stats/laws.h"
#include "stats/plan/sampling.h"
#include "stats/shape/fits.h"

namespace tusk {
namespace {

class SamplingTopic : public PlanTopic {
public:
    SamplingTopic() : PlanTopic("sampling") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("rate", "P", "Share of the packets that is sampled [1/100]",
                    [this](std::string_view text) { rate_ = parse_rate(text); });
        flags.value("elephant-packets", "N", "An elephant has at least N packets [20]",
                    [this](std::string_view text) {
                        elephant_packets_ = parse_count(text, 1, 1'000'000'000);
                    });
        flags.value("pareto-shape", "A", "Exponent of the elephants' sizes [1.1]",
                    [this](std::string_view text) { pareto_shape_ = parse_pareto_shape(text); });
        flags.value("flow-packets", "L", "Size of the flow to ask about [an elephant's least]",
                    [this](std::string_view text) { flow_packets_ = parse_amount(text, 1); });
        flags.value("window-packets", "N", "Packets of all flows in one window [1000000]",
                    [this](std::string_view text) { window_packets_ = parse_amount(text, 1); });
    }

    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        out.add("rate", rate_);
        out.add("elephant_packets", double(elephant_packets_));
        if (capture && !pareto_shape_) {
            describe_captured_elephants(*capture, out);
        } else {
            describe_pareto_elephants(out);
        }
        describe_periodic(window_packets_.value_or(capture ? capture->packets : 1e6), out);

        out.table_name = "by_size";
        out.columns = {{"flow_packets", "PACKETS", human_count},
                       {"seen_probability", "SEEN", chance_text},
                       {"relative_rms_error", "TYPICAL ERROR", human_percent}};
        for (const double packets : {1e1, 1e2, 1e3, 1e4, 1e5, 1e6}) {
            out.rows.push_back(
                {packets, chance_of_any(packets, rate_), relative_sampling_error(rate_, packets)});
        }
    }

    void describe_pareto_elephants(Answer& out) const {
        const ParetoElephants elephants{pareto_shape_.value_or(1.1), double(elephant_packets_)};
        const double seen = chance_of_seeing(elephants, rate_);
        out.add("pareto_shape", elephants.shape);
        out.add("elephant_seen_probability", seen);
        out.add("elephant_seen_asymptotic", asymptotic_chance_of_seeing(elephants, rate_));
        out.say(fmt::format(
            "At a rate of {}, the chance of seeing an elephant at all is {}, if their sizes start "
            "at {} packets and fall off with a Pareto exponent of {:g}.",
            rate_text(rate_), chance_text(seen), elephant_packets_, elephants.shape));
    }

    void describe_captured_elephants(const Survey& capture, Answer& out) const {
        const SizeMix elephants = capture.sizes.between(double(elephant_packets_), HUGE_VAL);
        const double seen =
            elephants.mean_of([&](double packets) { return chance_of_any(packets, rate_); });
        const auto fit = fit_pareto(capture.size_distribution, elephant_packets_);
        out.add("pareto_shape", fit ? std::optional(fit->shape) : std::nullopt);
        out.add("elephant_seen_probability",
                elephants.empty() ? std::nullopt : std::optional(seen));
        out.add("elephant_seen_asymptotic", std::nullopt);
        out.say(elephants.empty()
                    ? fmt::format("None of its flows has {} packets.", elephant_packets_)
                    : fmt::format("At a rate of {}, the chance of seeing one of its flows of {} "
                                  "packets or more is {}.",
                                  rate_text(rate_), elephant_packets_, chance_text(seen)));
    }

    void describe_periodic(double window_packets, Answer& out) const {
        const double packets = flow_packets_.value_or(double(elephant_packets_));
        const double distance = periodic_distance_bound(rate_, packets, window_packets);
        const double at_random = chance_of_any(packets, rate_);
        const double in_burst = chance_of_seeing_burst(rate_, packets);
        out.add("flow_packets", packets);
        out.add("window_packets", window_packets);
        out.add("periodic_distance_bound", distance);
        out.add("seen_probability", at_random);
        out.add("burst_seen_probability", in_burst);
        out.say(fmt::format(
            "Random sampling sees a flow of {} packets with a chance of {}. If the flow is spread "
            "among the window's {} packets, {}.",
            human_count(packets), chance_text(at_random), human_count(window_packets),
            distance < 1 ? fmt::format("periodic sampling changes no such chance by more than "
                                       "{:.2g} percentage points",
                                       100 * distance)
                         : "periodic sampling is much alike, though the bound says nothing here"));
        out.say(fmt::format(
            "On one host, flows are often not spread. Periodic sampling sees the same packets back "
            "to back with a chance of {}, and can miss a flow that keeps in step with it for ever. "
            "Random sampling is right either way.",
            chance_text(in_burst)));
    }

    double rate_ = 0.01;
    uint64_t elephant_packets_ = 20;
    std::optional<double> pareto_shape_;
    std::optional<double> flow_packets_;
    std::optional<double> window_packets_;
};

const CommandRegistration sampling_registration({
    .position = 54,
    .name = "plan sampling",
    .summary = "The chance of seeing an elephant, and periodic against random sampling",
    .examples = "  tusk plan sampling --rate 1/100 --pareto-shape 0.55\n"
                "  tusk plan sampling --rate 1/1000 --from trace.pcap",
    .make = make_command<SamplingTopic>,
});

}  // namespace
}  // namespace tusk
