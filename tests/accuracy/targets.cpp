#include "tests/accuracy/targets.h"

#include <fmt/core.h>

#include <future>

#include "base/human.h"
#include "tests/support/trial.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

constexpr size_t largest_flows = 1000;
constexpr double least_coverage = 0.93;
constexpr double most_error_ratio = 1.5;  // on many CPUs, to that on one

struct Target {
    uint64_t memory;
    double found;
    double error;
    double median_width;
    double distribution_error;
    double flow_count_error;
};
constexpr Target targets[] = {{256 << 10, 0.97, 0.03, 0.6, 0.023, 0.01},
                              {1 << 20, 0.995, 0.004, 0.15, 0.012, 0.005}};

// The list is no longer than it must be, since its memory is not part of the budget.
struct Scores {
    TrialScore by_bytes;
    TrialScore by_packets;

    double mean(Mean TrialScore::*figure) const {
        return ((by_bytes.*figure).value() + (by_packets.*figure).value()) / 2;
    }
    double worst(Mean TrialScore::*figure) const {
        return std::max((by_bytes.*figure).value(), (by_packets.*figure).value());
    }
    double coverage(IntervalScore TrialScore::*figure) const {
        const Mean& one = (by_bytes.*figure).coverage;
        const Mean& other = (by_packets.*figure).coverage;
        return (one.sum + other.sum) / (one.count + other.count);
    }
};

Scores score(const Workload& workload, uint64_t memory, const Conditions& conditions,
             uint64_t seeds) {
    const auto by = [&](SortBy sort, uint64_t first_seed) {
        TrialScore sum;
        MeterConfig config{.memory = memory, .top = largest_flows, .sort = sort};
        config.idle_timeout = conditions.length > 0s ? config.idle_timeout : 0s;
        for (config.seed = first_seed; config.seed < first_seed + seeds; ++config.seed) {
            run_trial(config, workload, conditions, sum);
        }
        return sum;
    };
    auto by_packets = std::async(std::launch::async, by, SortBy::packets, 1 + seeds);
    return {by(SortBy::bytes, 1), by_packets.get()};
}

// Returns whether the bounds hold.
bool print_row(const char* name, uint64_t memory, const Scores& scores) {
    const auto both = [&](Mean TrialScore::*figure, int decimals) {
        return fmt::format("{:.{}f}, {:.{}f}", 100 * (scores.by_bytes.*figure).value(), decimals,
                           100 * (scores.by_packets.*figure).value(), decimals);
    };
    const uint64_t above = scores.by_bytes.above_unlisted + scores.by_packets.above_unlisted;
    const double coverage = scores.coverage(&TrialScore::elephants);
    fmt::print("| {} | {} | {} | {} | {} | {:.2f} | {:.2f} | {:.1f} | {:.0f} | {} |\n", name,
               human_memory(static_cast<double>(memory)), both(&TrialScore::found, 1),
               both(&TrialScore::error, 2), both(&TrialScore::median_width, 0),
               100 * scores.mean(&TrialScore::distribution_error),
               100 * scores.mean(&TrialScore::flow_count_error), 100 * coverage,
               100 * scores.coverage(&TrialScore::bins), above);
    std::fflush(stdout);
    return coverage >= least_coverage && above == 0;
}

bool meets(const Scores& scores, const Target& target) {
    return std::min(scores.by_bytes.found.value(), scores.by_packets.found.value()) >=
               target.found &&
           scores.worst(&TrialScore::error) <= target.error &&
           scores.worst(&TrialScore::median_width) <= target.median_width &&
           scores.mean(&TrialScore::distribution_error) <= target.distribution_error &&
           scores.mean(&TrialScore::flow_count_error) <= target.flow_count_error;
}

}  // namespace

bool report_targets(uint64_t flows, uint64_t seeds) {
    using Packets = Conditions::Packets;
    const std::pair<const char*, Conditions> harder[] = {
        {"64 CPUs, one busy", {.cpus = 64}},
        {"64 CPUs, four busy", {.cpus = 64, .busy_cpus = 4}},
        {"64 CPUs, all busy", {.cpus = 64, .busy_cpus = 64}},
        {"64 CPUs, flows move", {.cpus = 64, .busy_cpus = 64, .flows_move = true}},
        {"jumbo packets", {.packets = Packets::jumbo}},
        {"offloaded packets", {.packets = Packets::offloaded}},
        {"ageing, 5 s windows", {.length = 60s}},
    };
    const Workload workload = staggered(pareto_sizes(flows, 1.1, 1, 200'000), 1);
    fmt::print(
        "\n### staggered: {} flows, {} packets\n\nPairs are by bytes, and by packets.\n\n"
        "| Conditions | Memory | Top 1,000 found | Their error | Median width | Dist. error | "
        "Count "
        "error | Coverage | Bins | Above `unlisted` |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|\n",
        human_count(static_cast<double>(flows)),
        human_count(static_cast<double>(workload.order.size())));
    bool all_met = true;
    for (const Target& target : targets) {
        const Scores plain = score(workload, target.memory, {}, seeds);
        all_met = print_row("one CPU", target.memory, plain) && meets(plain, target) && all_met;
        for (const auto& [name, conditions] : harder) {
            const Scores scores = score(workload, target.memory, conditions, seeds);
            const auto is_near = [&](Mean TrialScore::*figure) {
                return scores.mean(figure) <= most_error_ratio * plain.mean(figure);
            };
            const bool is_as_good =
                conditions.cpus == 1 ||
                (is_near(&TrialScore::error) && is_near(&TrialScore::distribution_error));
            all_met = print_row(name, target.memory, scores) && is_as_good && all_met;
        }
    }
    fmt::print("\n{}\n", all_met ? "All targets are met." : "A target is missed.");
    return all_met;
}

}  // namespace tusk::testing
