// Nanoseconds per packet, beside a yardstick in the same run. See docs/performance.md.
//
//   bench-datapath [--quick] [WORD...]   only the cases whose names hold every WORD
#include <fmt/core.h>

#include <algorithm>
#include <cstdio>

#include "filter/compile.h"
#include "tests/bench/datapath/subjects.h"

namespace tusk::testing {
namespace {

using namespace std::chrono_literals;

constexpr int rounds = 9;
constexpr uint32_t packets_per_round = 1 << 22;

struct Case {
    std::string name;
    Traffic traffic;
    MeterConfig config;
    double limit = 0;   // as a share of the yardstick; 0 where there is none
    double target = 0;  // what is aimed for; missing it is shown, and fails nothing
    bool with_perfmon = true;
    bool starts_empty = false;  // each turn has a new table, and no time to settle
};

std::vector<Case> all_cases() {
    std::vector<Case> cases;
    const std::tuple<const char*, Mix, double, double> mixes[] = {
        {"one flow", Mix::one_flow, 0.5, 0.18},
        {"Pareto", Mix::pareto, 0.2, 0.08},
        {"flood", Mix::flood, 0.1, 0.045}};
    for (const auto& [hook_name, hook] : {std::pair("xdp", Hook::xdp), {"tc", Hook::tc}}) {
        for (const auto& [family, framing] :
             {std::pair("IPv4", Framing::ipv4), {"IPv6", Framing::ipv6}}) {
            const double allowance = hook == Hook::xdp && framing == Framing::ipv4 ? 1 : 4.0 / 3;
            for (const auto& [mix_name, mix, limit, target] : mixes) {
                cases.push_back({fmt::format("{} {} {}", hook_name, family, mix_name),
                                 {hook, framing, mix},
                                 {},
                                 limit,
                                 target * allowance});
            }
        }
    }
    const MeterConfig inner{.inner = true};
    const std::vector<Case> variants = {
        {.name = "from empty, Pareto", .traffic = {.mix = Mix::pareto}, .starts_empty = true},
        {.name = "from empty, flood",
         .traffic = {.mix = Mix::flood},
         .target = 0.06,
         .starts_empty = true},
        {"tc, offloaded TCP", {.hook = Hook::tc, .segments = 16}},
        {"random 1/1000", {}, {.method = Method::random, .rate = 0.001}, 0.1},
        {"two CPUs, a flow each", {.cpus = Cpus::two_apart}},
        {"two CPUs, the same flow", {.cpus = Cpus::two_together}},
        {"two CPUs, Pareto", {.mix = Mix::pareto, .cpus = Cpus::two_apart}},
        {"two CPUs, both flooded", {.mix = Mix::flood, .cpus = Cpus::two_apart}},
        {"--filter 'tcp port 443'", {}, {.filter = compile_filter("tcp port 443")}},
        {"--filter that rejects", {}, {.filter = compile_filter("tcp port 444")}},
        {"--key src/24", {}, {.grouping = Grouping::parse("src/24")}},
        {"--inner, no tunnel", {}, inner},
        {"--inner, VXLAN", {.framing = Framing::vxlan}, inner},
        {"--sflow, 1/1000", {}, {.packet_samples_one_in = 1000}},
        {"--trajectory-rate 1/1000", {}, {.trajectory = TrajectoryConfig{.rate = 0.001}}},
        {"--trajectory-rate, IPv6",
         {.framing = Framing::ipv6},
         {.trajectory = TrajectoryConfig{.rate = 0.001}}},
        {"--trajectory-key-file",
         {},
         {.trajectory = TrajectoryConfig{.rate = 0.001, .key = {{1}}}}},
        {"no CAP_PERFMON, one flow", {}, {}, 0, 0, false},
        {"no CAP_PERFMON, flood", {.mix = Mix::flood}, {}, 0, 0, false},
    };
    cases.insert(cases.end(), variants.begin(), variants.end());
    return cases;
}

double median(std::vector<double> values) {
    std::ranges::sort(values);
    return values[values.size() / 2];
}

uint64_t packets_in(const Totals& totals) {
    return totals.packets + totals.filtered;
}

// Returns whether the case is within its limit.
bool run_case(const Case& bench_case, bool quick) {
    Driver driver(bench_case.traffic);
    const uint64_t runners = bench_case.traffic.cpus == Cpus::one ? 1 : 2;
    std::unique_ptr<RunningTusk> tusk;
    uint64_t sent = 0;
    uint64_t counted = 0;
    const auto time_tusk = [&] {
        if (!tusk || bench_case.starts_empty) {
            counted += tusk ? packets_in(tusk->finish()) : 0;
            tusk = std::make_unique<RunningTusk>(bench_case.config, bench_case.traffic.hook,
                                                 bench_case.with_perfmon);
        }
        sent += runners * packets_per_round * bench_case.traffic.segments;
        return driver.time(tusk->program(), packets_per_round);
    };

    // The table is steady once flows leave it as fast as they come: after one idle timeout.
    driver.time(driver.yardstick_program(), packets_per_round);
    const bool churns = bench_case.traffic.mix == Mix::flood && bench_case.limit > 0 && !quick;
    const Duration settled = boot_clock() + (churns ? bench_case.config.idle_timeout + 2s : 1s);
    while (boot_clock() < settled) {
        time_tusk();
    }

    // The three take turns, so that a noisy moment on a shared machine hits them alike.
    std::vector<double> ours(rounds);
    std::vector<double> yardstick(rounds);
    std::vector<double> shares(rounds);
    for (int round = 0; round < rounds; ++round) {
        const double empty = driver.time(driver.empty_program(), packets_per_round);
        ours[round] = time_tusk() - empty;
        yardstick[round] = driver.time(driver.yardstick_program(), packets_per_round / 4) - empty;
        shares[round] = ours[round] / yardstick[round];
    }
    counted += packets_in(tusk->finish());
    if (counted != sent) {
        throw Error(
            fmt::format("{}: tusk counted {} of {} packets", bench_case.name, counted, sent));
    }

    const double share = median(shares);
    const bool is_within = bench_case.limit == 0 || share <= bench_case.limit;
    const auto unless_zero = [](double value) {
        return value > 0 ? fmt::format("{:.3g}", value) : "";
    };
    const bool is_on_target = bench_case.target == 0 || share <= bench_case.target;
    fmt::print("{:<28}{:>7.1f}{:>11.1f}{:>8.3f}{:>8}{:>7}{}\n", bench_case.name, median(ours),
               median(yardstick), share, unless_zero(bench_case.target),
               unless_zero(bench_case.limit),
               !is_within     ? "  over the limit"
               : is_on_target ? ""
                              : "  above the target");
    std::fflush(stdout);
    return is_within;
}

int run_cases(std::vector<std::string> words) {
    const bool quick = std::erase(words, "--quick") > 0;
    fmt::print(
        "Nanoseconds per packet, net of an empty program. Unless named: XDP, IPv4, one flow.\n\n");
    fmt::print("{:<28}{:>7}{:>11}{:>8}{:>8}{:>7}\n", "", "tusk", "yardstick", "share", "target",
               "limit");
    bool all_within = true;
    for (const Case& bench_case : all_cases()) {
        const auto is_in_name = [&](const std::string& word) {
            return bench_case.name.find(word) != std::string::npos;
        };
        if (std::ranges::all_of(words, is_in_name)) {
            all_within = run_case(bench_case, quick) && all_within;
        }
    }
    return all_within ? 0 : 1;
}

}  // namespace
}  // namespace tusk::testing

int main(int argc, char** argv) {
    try {
        return tusk::testing::run_cases({argv + 1, argv + argc});
    } catch (const std::exception& error) {
        std::fprintf(stderr, "bench-datapath: %s\n", error.what());
        return 1;
    }
}
