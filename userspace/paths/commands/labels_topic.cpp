#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/flag_values.h"
#include "cli/plan/topic.h"
#include "paths/output/observation_cost.h"
#include "stats/plan/labels.h"

namespace tusk {
namespace {

// Of one period's budget.
struct Spending {
    double observation_bytes = 0;
    double watch_bytes = 0;
    double packets = 0;
};

class LabelsTopic : public PlanTopic {
public:
    LabelsTopic() : PlanTopic("labels") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("budget-bits", "C", "Bits to write in one period, on all hosts together [1e6]",
                    [this](std::string_view text) { budget_bits_ = parse_amount(text, 16); });
        flags.value("period", "TIME", "The time that the budget is for [10s]",
                    [this](std::string_view text) { period_ = parse_duration(text); });
        flags.value("packets-per-second", "N", "Packets that enter the network, to find the rate",
                    [this](std::string_view text) { packets_per_second_ = parse_amount(text, 1); });
        flags.value("hops", "N", "Observations of one packet; a router makes two [1]",
                    [this](std::string_view text) { hops_ = parse_amount(text, 1, 1e3); });
        flags.value("places", "N", "Interfaces watched, counting each direction [--hops]",
                    [this](std::string_view text) { places_ = parse_amount(text, 1, 1e9); });
        flags.choice<paths::Destination>("destination", "Where observations go [file]",
                                         destination_);
        flags.choice<paths::KeptAddresses>("addresses", "What --trajectory-flows keeps [none]",
                                           addresses_);
    }

    // The figures of the first release keep their places, and later ones follow them.
    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        const LabelPlan bare = plan_labels(budget_bits_);
        out.add("budget_bits", budget_bits_);
        out.add("samples", bare.samples);
        out.add("label_bits", bare.label_bits);
        out.add("collision_probability", bare.collision_probability);
        out.add("optimal_samples", optimal_samples(budget_bits_));

        const Spending spending = spend_budget();
        describe_spending(spending, out);
        if (packets_per_second_) {
            describe_rate(spending, *packets_per_second_, out);
        } else if (capture) {
            describe_rate(spending, capture->per_second(capture->packets), out);
        }
        out.add("hops", hops_);
        out.add("places", places());
        out.add("observation_bytes", spending.observation_bytes);
        out.add("watch_bytes", spending.watch_bytes);
        out.add("sampled_packets", spending.packets);
        compare_with_bare_labels(bare, out);
    }

    double places() const { return places_.value_or(hops_); }

    Spending spend_budget() const {
        const paths::ObservationCost cost = observation_cost(destination_, addresses_);
        const double watch_bytes = places() * cost.bytes_per_second * to_seconds(period_);
        const double left = std::max(budget_bits_ / 8 - watch_bytes, 0.0);
        return {cost.bytes_each, watch_bytes, std::floor(left / (hops_ * cost.bytes_each))};
    }

    void describe_spending(const Spending& spending, Answer& out) const {
        out.say(fmt::format(
            "A budget of {} bits is {} in each period of {}. tusk {} up to {} for an observation, "
            "and {} a period to say when it watched. That leaves room for {} packets, each seen "
            "at {} {}.",
            human_count(budget_bits_), human_bytes(budget_bits_ / 8), human_duration(period_),
            destination_ == paths::Destination::file ? "writes" : "sends ClickHouse",
            human_bytes(spending.observation_bytes), human_bytes(spending.watch_bytes),
            human_count(spending.packets), hops_, hops_ == 1 ? "hop" : "hops"));
    }

    void describe_rate(const Spending& spending, double packets_per_second, Answer& out) const {
        const double packets = packets_per_second * to_seconds(period_);
        const double rate = std::min(spending.packets / packets, 1.0);
        const bool fits = rate >= lowest_sampling_rate;
        const double bytes =
            spending.watch_bytes + rate * packets * hops_ * spending.observation_bytes;
        out.add("period_seconds", to_seconds(period_));
        out.add("packets_per_second", packets_per_second);
        out.add("trajectory_rate", fits ? std::optional(rate) : std::nullopt);
        out.add("bytes_per_period", fits ? std::optional(bytes) : std::nullopt);
        const std::string traffic =
            fmt::format("At {} packets a second", human_count(packets_per_second));
        if (!fits) {
            out.say(traffic + ", no rate is low enough for this budget.");
            return;
        }
        out.say(fmt::format(
            "{}, use --trajectory-rate {}{}. That makes up to {} a day.", traffic, rate_text(rate),
            addresses_ == paths::KeptAddresses::none ? "" : " --trajectory-flows",
            human_bytes(bytes / to_seconds(period_) * to_seconds(std::chrono::days(1)))));
    }

    void compare_with_bare_labels(const LabelPlan& plan, Answer& out) const {
        out.say(fmt::format(
            "For comparison, a collector of bare labels, which tusk is not, would best spend the "
            "budget on {} samples with labels of {:.1f} bits. {} of them would share a label with "
            "another.",
            human_count(plan.samples), plan.label_bits, chance_text(plan.collision_probability)));
        out.table_name = "by_label_bits";
        out.columns = {{"label_bits", "LABEL BITS", human_count},
                       {"samples", "SAMPLES", human_count},
                       {"collision_probability", "COLLIDE", chance_text},
                       {"unique_samples", "UNIQUE", human_count}};
        for (const int change : {-4, -2, 0, 2, 4, 8}) {
            const double bits = std::round(plan.label_bits) + change;
            if (bits >= 1) {
                const double samples = std::floor(budget_bits_ / bits);
                const double collide = collision_probability(samples, bits);
                out.rows.push_back({bits, samples, collide, std::round(samples * (1 - collide))});
            }
        }
    }

    double budget_bits_ = 1e6;
    Duration period_ = std::chrono::seconds(10);
    std::optional<double> packets_per_second_;
    double hops_ = 1;
    std::optional<double> places_;
    paths::Destination destination_ = paths::Destination::file;
    paths::KeptAddresses addresses_ = paths::KeptAddresses::none;
};

const CommandRegistration labels_topic({
    .position = 55,
    .name = "plan labels",
    .summary = "The rate of trajectory sampling that fits a budget",
    .examples = "  tusk plan labels --budget-bits 1e6\n"
                "  tusk plan labels --budget-bits 1e8 --packets-per-second 83e6 --hops 6",
    .make = make_command<LabelsTopic>,
});

}  // namespace
}  // namespace tusk
