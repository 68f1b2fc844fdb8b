#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "base/text.h"
#include "cli/plan/topic.h"
#include "stats/plan/filter.h"

namespace tusk {
namespace {

constexpr uint64_t highest_threshold = 256;

// "1:0.5,2:0.3,5:0.2", or one size alone.
SizeMix parse_mouse_sizes(std::string_view text) {
    std::vector<SizeMix::Part> parts;
    for (const std::string_view part : split(text, ',')) {
        const size_t colon = part.find(':');
        const double share =
            colon == std::string_view::npos ? 1 : parse_amount(part.substr(colon + 1), 0);
        parts.push_back({double(parse_count(part.substr(0, colon), 1)), share});
    }
    SizeMix mice(std::move(parts));
    if (mice.empty()) {
        throw UsageError("no size has a share; write them as 1:0.5,2:0.3,5:0.2");
    }
    return mice;
}

void tabulate_fills(FilterDesign design, Answer& out) {
    out.table_name = "by_fill";
    const auto decimal = [](double value) { return fmt::format("{:.3f}", value); };
    out.columns = {{"fill", "FILL", human_percent},
                   {"arrivals_per_shift_per_counter", "MICE PER SHIFT AND COUNTER", decimal},
                   {"false_positive_bound", "FALSE POSITIVES", chance_text}};
    for (const double fill : {0.3, 0.5, 0.7, 0.8, 0.9, 0.95}) {
        design.fill = fill;
        const FilterSteadyState state = filter_steady_state(design);
        out.rows.push_back(
            {fill, state.arrivals_per_shift_per_counter, state.false_positive_bound});
    }
}

class FilterTopic : public PlanTopic {
public:
    FilterTopic() : PlanTopic("filter") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("fill", "R", "Share of counters in use at which all drop by one [0.5]",
                    [this](std::string_view text) { design_.fill = parse_fraction(text); });
        flags.value("threshold", "C", "Count at which a flow is let in [20]",
                    [this](std::string_view text) {
                        design_.threshold = unsigned(parse_count(text, 1, highest_threshold));
                    });
        flags.value("stages", "K", "Number of stages [3]", [this](std::string_view text) {
            design_.stages = unsigned(parse_count(text, 1, 64));
        });
        flags.value("mouse-sizes", "LIST", "Packets and shares, as 1:0.5,2:0.3,5:0.2 [1]",
                    [this](std::string_view text) { mice_ = parse_mouse_sizes(text); });
        flags.value("target", "P", "False-positive chance for which to find the best fill [0.001]",
                    [this](std::string_view text) { target_ = parse_probability(text); });
    }

    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        FilterDesign design = design_;
        if (mice_ || capture) {
            design.mice = mice_ ? *mice_ : capture->sizes.between(1, design.threshold);
        }
        if (design.mice.empty()) {
            throw Error("the capture has no flow below the threshold; give --mouse-sizes");
        }
        describe_steady_state(design, out);
        describe_best_fill(design, out);
        tabulate_fills(design, out);
    }

    static void describe_steady_state(const FilterDesign& design, Answer& out) {
        const FilterSteadyState state = filter_steady_state(design);
        out.add("fill", design.fill);
        out.add("threshold", design.threshold);
        out.add("stages", design.stages);
        out.add("mean_mouse_packets", design.mice.mean());
        out.add("arrivals_per_shift_per_counter", state.arrivals_per_shift_per_counter);
        out.add("false_positive_bound", state.false_positive_bound);
        out.add("mouse_admission_bound", state.mouse_admission_bound);
        out.say(fmt::format(
            "The filter lets a flow in when its counter reaches {} in every stage (of {}), and "
            "lowers all counters whenever {} are in use. Packets per mouse: {:.3g} on average.",
            design.threshold, design.stages, human_percent(design.fill), design.mice.mean()));
        out.say(fmt::format(
            "The chance that a new flow's first packet passes for an elephant's is at most {}{}.",
            chance_text(state.false_positive_bound),
            design.mice.mean() > 1 ? ", and that any packet of a mouse does, at most " +
                                         chance_text(state.mouse_admission_bound)
                                   : ""));
        out.say(fmt::format(
            "For each 1000 counters in a stage, {} mice arrive between two shifts. An elephant "
            "must send more than one packet in that time to be sure of getting in.",
            human_count(1000 * state.arrivals_per_shift_per_counter)));
    }

    void describe_best_fill(const FilterDesign& design, Answer& out) const {
        const auto fill = best_fill(design, target_);
        out.add("target", target_);
        out.add("best_fill", fill);
        out.say(fill ? fmt::format("The best fill for a false-positive chance of {} is {}: a lower "
                                   "one only loses slow elephants.",
                                   chance_text(target_), human_percent(*fill))
                     : fmt::format("No fill brings false positives down to {}. Raise the threshold "
                                   "or add a stage.",
                                   chance_text(target_)));
    }

    FilterDesign design_;
    std::optional<SizeMix> mice_;
    double target_ = 0.001;
};

const CommandRegistration filter_registration({
    .position = 51,
    .name = "plan filter",
    .summary = "False positives of the multistage filter, and the best fill ratio",
    .examples = "  tusk plan filter --fill 0.9 --threshold 10 --stages 3\n"
                "  tusk plan filter --from trace.pcap --target 1e-6",
    .make = make_command<FilterTopic>,
});

}  // namespace
}  // namespace tusk
