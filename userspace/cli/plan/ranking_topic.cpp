#include <fmt/core.h>

#include "base/human.h"
#include "base/quantities.h"
#include "cli/plan/topic.h"

namespace tusk {
namespace {

class RankingTopic : public PlanTopic {
public:
    RankingTopic() : PlanTopic("ranking") {}

private:
    void declare_inputs(Flags& flags) override {
        flags.value("samples", "X", "Packets sampled in one window [1000]",
                    [this](std::string_view text) { samples_ = parse_amount(text, 1); });
        flags.value("ratio", "BETA", "Each talker's packets over those of the one above it [0.5]",
                    [this](std::string_view text) { ratio_ = parse_fraction(text); });
        flags.value("top", "T", "How many talkers must be right [5]",
                    [this](std::string_view text) { top_ = parse_count(text, 1, 1000); });
        flags.value("list-size", "N", "Keys that the list holds [50, or 5 for each of the top]",
                    [this](std::string_view text) {
                        list_size_ = parse_count(text, 2, Survey::most_talkers - 1);
                    });
        flags.value("keep", "N", "Keys that stay when the full list is cut [half]",
                    [this](std::string_view text) { kept_ = parse_count(text, 1); });
        flags.value("target", "P", "Misranking chance for which to find the samples [5%]",
                    [this](std::string_view text) { target_ = parse_fraction(text); });
    }

    BoundedList list() const {
        const size_t size = list_size_.value_or(std::max(BoundedList().size, 5 * top_));
        const size_t kept = kept_.value_or(size / 2);
        if (kept < top_ || kept >= size) {
            throw UsageError(
                fmt::format("a list of {} cannot be cut to {} and keep the top {}: change "
                            "--list-size or --keep",
                            size, kept, top_));
        }
        return {size, kept};
    }

    void answer(const std::optional<Survey>& capture, Answer& out) const override {
        const bool measured = capture && !ratio_;
        const double ratio = ratio_.value_or(0.5);
        const Talkers talkers =
            measured ? capture->talkers : Talkers::geometric(ratio, list().size + 1);
        out.add("samples", samples_);
        out.add("ratio", measured ? std::nullopt : std::optional(ratio));
        out.add("top", double(top_));
        if (!measured) {
            out.say(fmt::format("Each talker is taken to send {} as much as the one above it.",
                                human_percent(ratio)));
        }
        describe_misranking(talkers, out);
        describe_miscounting(talkers, out);

        out.table_name = "by_samples";
        out.columns = {{"samples", "SAMPLES", human_count},
                       {"misrank_bound", "WRONG ORDER", chance_text}};
        for (const double samples : {1e2, 1e3, 1e4, 1e5, 1e6}) {
            out.rows.push_back({samples, misrank_bound(talkers, samples, top_)});
        }
    }

    void describe_misranking(const Talkers& talkers, Answer& out) const {
        const double bound = misrank_bound(talkers, samples_, top_);
        const auto needed = samples_to_rank(talkers, top_, target_);
        out.add("misrank_bound", bound);
        out.add("target", target_);
        out.add("samples_needed", needed);
        out.say(
            fmt::format("From {} samples, the chance that the top {} come out in the wrong order "
                        "is at most {}. {}",
                        human_count(samples_), top_, chance_text(bound),
                        needed ? fmt::format("For {}, take {} samples.", chance_text(target_),
                                             human_count(*needed))
                               : "Some of them are too close for any sample to tell apart."));
    }

    void describe_miscounting(const Talkers& talkers, Answer& out) const {
        const BoundedList keys = list();
        const double bound = miscount_bound(talkers, keys, top_);
        out.add("list_size", double(keys.size));
        out.add("keep", double(keys.kept));
        out.add("miscount_bound", bound);
        out.say(fmt::format(
            "With a list of {} keys that is cut to {} when full, the chance that one of the top "
            "loses samples is at most {}.",
            keys.size, keys.kept, chance_text(bound)));
    }

    double samples_ = 1000;
    std::optional<double> ratio_;
    size_t top_ = 5;
    std::optional<size_t> list_size_;
    std::optional<size_t> kept_;
    double target_ = 0.05;
};

const CommandRegistration ranking_registration({
    .position = 53,
    .name = "plan ranking",
    .summary = "The chance that sampled top talkers are misranked or miscounted",
    .examples = "  tusk plan ranking --samples 3750 --ratio 0.8 --top 5\n"
                "  tusk plan ranking --from trace.pcap --top 3 --target 1%",
    .make = make_command<RankingTopic>,
});

}  // namespace
}  // namespace tusk
