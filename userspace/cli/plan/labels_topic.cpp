#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/plan/topic.h"
#include "stats/plan/labels.h"

namespace tusk {
namespace {

class LabelsTopic : public PlanTopic {
public:
    LabelsTopic() : PlanTopic("labels") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("budget-bits", "C", "Bits of labels to collect in one period [1e6]",
                    [this](std::string_view text) { budget_bits_ = parse_amount(text, 16); });
        flags.value("period", "TIME", "Time within which labels must be unique [10s]",
                    [this](std::string_view text) { period_ = parse_duration(text); });
        flags.value("packets-per-second", "N", "Packets that enter the network, to find the rate",
                    [this](std::string_view text) { packets_per_second_ = parse_amount(text, 1); });
    }

    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        const LabelPlan plan = plan_labels(budget_bits_);
        out.add("budget_bits", budget_bits_);
        out.add("samples", plan.samples);
        out.add("label_bits", plan.label_bits);
        out.add("collision_probability", plan.collision_probability);
        out.add("optimal_samples", optimal_samples(budget_bits_));
        out.say(fmt::format(
            "A budget of {} bits a period is best spent on {} samples with labels of {:.1f} bits. "
            "{} of them then share a label with another.",
            human_count(budget_bits_), human_count(plan.samples), plan.label_bits,
            chance_text(plan.collision_probability)));

        if (packets_per_second_) {
            describe_rate(plan, *packets_per_second_, out);
        } else if (capture) {
            describe_rate(plan, capture->per_second(capture->packets), out);
        }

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

    void describe_rate(const LabelPlan& plan, double packets_per_second, Answer& out) const {
        const double rate =
            std::min(plan.samples / (packets_per_second * to_seconds(period_)), 1.0);
        out.add("period_seconds", to_seconds(period_));
        out.add("packets_per_second", packets_per_second);
        out.add("trajectory_rate", rate);
        out.say(fmt::format("At {} packets a second and a period of {}, use --trajectory-rate {}.",
                            human_count(packets_per_second), human_duration(period_),
                            rate_text(rate)));
    }

    double budget_bits_ = 1e6;
    Duration period_ = std::chrono::seconds(10);
    std::optional<double> packets_per_second_;
};

const CommandRegistration labels_topic({
    .position = 55,
    .name = "plan labels",
    .summary = "Samples and label length for trajectory sampling on a budget",
    .examples = "  tusk plan labels --budget-bits 1e6\n"
                "  tusk plan labels --budget-bits 1e8 --packets-per-second 83e6",
    .make = make_command<LabelsTopic>,
});

}  // namespace
}  // namespace tusk
