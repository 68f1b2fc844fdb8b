// Every method against the exact truth, as Markdown tables. See docs/accuracy.md.
//
//   accuracy [--histogram CSV]... [--capture FILE]... [--plots DIR] [--seeds N] [--flows N]
//            [--only WORKLOAD] [--method M]... [--memory SIZE]...
#include <fmt/core.h>

#include <atomic>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <future>
#include <map>
#include <numeric>

#include "base/error.h"
#include "base/human.h"
#include "base/quantities.h"
#include "source/capture/capture_reader.h"
#include "source/datapath/layout.h"
#include "tests/accuracy/plots.h"
#include "tests/accuracy/targets.h"
#include "tests/support/host_rig.h"
#include "tests/support/score.h"

namespace tusk::testing {
namespace {

struct Options {
    std::vector<std::string> histograms;
    std::vector<std::string> captures;
    std::string plots;
    std::string only;
    uint64_t seeds = 5;
    uint64_t flows = 1'000'000;
    std::vector<Method> methods;
    std::vector<uint64_t> memories;
};

// Traffic that can be measured again and again.
struct Subject {
    std::function<Window(const MeterConfig&)> measure;
    Truth truth;
};

struct Row {
    Method method;
    uint64_t memory;
    double rate = 1;
    Score score;
};

// The rivals get what no operator has: the rate that, with hindsight, just fills their table.
double best_rate(const MeterConfig& config, const Truth& truth) {
    const double room = 0.92 * make_layout(config, {}).settings.table_throttle.from;
    double low = 1e-7;
    double high = 1;
    for (int step = 0; step < 16; ++step) {
        const double rate = std::sqrt(low * high);
        double admitted = 0;
        for (auto size = truth.sizes.begin(); size != truth.sizes.end();) {
            const auto next = std::upper_bound(size, truth.sizes.end(), *size, std::greater());
            admitted += static_cast<double>(next - size) * (1 - std::pow(1 - rate, *size));
            size = next;
        }
        (admitted > room ? high : low) = rate;
    }
    return high == 1 ? 1 : low;
}

void score_row(const Subject& subject, uint64_t seeds, Row& row) {
    MeterConfig config{.method = row.method,
                       .memory = row.memory,
                       .idle_timeout = {},
                       .lists_by_size = false,
                       .top = 0,
                       .sort = SortBy::packets};
    if (row.method == Method::hold || skips_packets(row.method)) {
        row.rate = config.rate = best_rate(config, subject.truth);
    }
    for (config.seed = 1; config.seed <= seeds; ++config.seed) {
        row.score.add(subject.measure(config), subject.truth);
    }
}

std::vector<Row> score_rows(const Subject& subject, const Options& options) {
    std::vector<Row> rows;
    for (const Method method : options.methods) {
        for (const uint64_t memory : options.memories) {
            rows.push_back({method, memory});
        }
    }
    std::atomic<size_t> next = 0;
    std::vector<std::future<void>> workers(std::thread::hardware_concurrency());
    for (auto& worker : workers) {
        worker = std::async(std::launch::async, [&] {
            for (size_t i = next++; i < rows.size(); i = next++) {
                score_row(subject, options.seeds, rows[i]);
            }
        });
    }
    for (auto& worker : workers) {
        worker.get();
    }
    return rows;
}

std::string percent(const Mean& mean, int decimals = 1) {
    return fmt::format("{:.{}f}", 100 * mean.value(), decimals);
}

std::string coverage_and_width(const IntervalScore& score) {
    return score.coverage.count == 0
               ? "exact"
               : fmt::format("{} ({})", percent(score.coverage, 0),
                             percent(score.width, score.width.value() < 0.1 ? 1 : 0));
}

void print_table(const std::string& name, const Truth& truth, const std::vector<Row>& rows) {
    fmt::print("\n### {}: {} flows, {} packets\n\n", name,
               human_count(static_cast<double>(truth.sizes.size())),
               human_count(std::accumulate(truth.sizes.begin(), truth.sizes.end(), 0.0)));
    fmt::print(
        "| Method | Memory | Top-100 recall | Top-100 error (width) | Over 100 found | False pos. "
        "| "
        "False neg. | Dist. error | Flows | Bins | Elephant packets | Elephant bytes |\n"
        "|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|\n");
    for (const Row& row : rows) {
        const Score& score = row.score;
        fmt::print("| {}{} | {} | {} | {} | {} | {} | {} | {} | {} | {} | {} | {} |\n",
                   name_of(row.method), row.rate < 1 ? fmt::format(" 1/{:.0f}", 1 / row.rate) : "",
                   human_memory(static_cast<double>(row.memory)), percent(score.top_recall),
                   fmt::format("{} ({})", percent(score.top_error, 2), percent(score.top_width)),
                   percent(score.found_over_100), percent(score.false_positives),
                   percent(score.false_negatives), percent(score.distribution_error, 2),
                   coverage_and_width(score.flows), coverage_and_width(score.bins),
                   coverage_and_width(score.elephant_packets),
                   coverage_and_width(score.elephant_bytes));
    }
    std::fflush(stdout);
}

void write_plot(const std::string& path, const std::vector<Row>& rows) {
    std::vector<Panel> panels = {{"Mean error of the 100 largest flows"}, {"Distribution error"}};
    for (const Row& row : rows) {
        const double errors[] = {row.score.top_error.value(), row.score.distribution_error.value()};
        for (size_t i = 0; i < panels.size(); ++i) {
            std::vector<Curve>& curves = panels[i].curves;
            if (curves.empty() || curves.back().name != name_of(row.method)) {
                curves.push_back({std::string(name_of(row.method))});
            }
            curves.back().points.emplace_back(row.memory, errors[i]);
        }
    }
    if (!(std::ofstream(path) << plot_errors(panels))) {
        throw SystemError("cannot write " + path);
    }
}

void report(const std::string& name, const Subject& subject, const Options& options) {
    const std::vector<Row> rows = score_rows(subject, options);
    print_table(name, subject.truth, rows);
    if (!options.plots.empty()) {
        write_plot(options.plots + "/accuracy-" + name + ".svg", rows);
    }
}

void report_workload(const std::string& name, const std::function<Workload()>& make,
                     const Options& options) {
    if (options.only.empty() || options.only == name) {
        const Workload workload = make();
        report(name,
               {[&](const MeterConfig& config) { return measure(config, workload); },
                truth_of(workload)},
               options);
    }
}

void report_capture(const std::string& path, const Options& options) {
    const auto measure_capture = [&path](MeterConfig config) {
        config.is_capture = true;
        CaptureReader reader({path});
        return measure(config, [&reader] { return reader.next(); });
    };
    MeterConfig everything{
        .method = Method::exact, .idle_timeout = {}, .elephant_packets = 1, .top = 0};
    Window exact = measure_capture(everything);
    while (!exact.exact) {
        everything.memory *= 4;
        exact = measure_capture(everything);
    }
    if (exact.elephants.empty()) {
        throw Error(path + " has no IP packets");
    }
    report(std::filesystem::path(path).stem(), {measure_capture, truth_of(exact)}, options);
}

Options parse_options(const std::vector<std::string>& words) {
    Options options;
    const std::map<std::string, std::function<void(const std::string&)>> setters = {
        {"--histogram", [&](const auto& text) { options.histograms.push_back(text); }},
        {"--capture", [&](const auto& text) { options.captures.push_back(text); }},
        {"--plots", [&](const auto& text) { options.plots = text; }},
        {"--only", [&](const auto& text) { options.only = text; }},
        {"--seeds", [&](const auto& text) { options.seeds = parse_count(text, 1); }},
        {"--flows", [&](const auto& text) { options.flows = parse_count(text, 1); }},
        {"--method",
         [&](const auto& text) { options.methods.push_back(parse_name<Method>(text)); }},
        {"--memory", [&](const auto& text) { options.memories.push_back(parse_size(text)); }},
    };
    for (size_t i = 0; i < words.size(); i += 2) {
        if (!setters.contains(words[i]) || i + 1 == words.size()) {
            throw UsageError("'" + words[i] +
                             "' is no flag with a value; see tests/accuracy/main.cpp");
        }
        setters.at(words[i])(words[i + 1]);
    }
    if (options.methods.empty()) {
        options.methods = {Method::adaptive, Method::exact,  Method::hold,
                           Method::filter,   Method::random, Method::periodic};
    }
    if (options.memories.empty()) {
        options.memories = {64 << 10, 256 << 10, 1 << 20, 8 << 20, 16 << 20};
    }
    return options;
}

// Returns whether the targets are met.
bool report_all(const Options& options) {
    fmt::print(
        "Means over {} seeds, in percent. The last four columns give how often an interval held "
        "the truth, and\nin brackets its width as a share of the truth.\n",
        options.seeds);
    const auto pareto = [&] { return pareto_sizes(options.flows, 1.1, 1); };
    report_workload(
        "pareto", [&] { return shuffled(pareto(), 1); }, options);
    report_workload(
        "bursty", [&] { return bursty(pareto(), 32, 1); }, options);
    for (const std::string& path : options.histograms) {
        report_workload(
            "histogram", [&] { return shuffled(histogram_sizes(path, options.flows, 1), 1); },
            options);
    }
    for (const std::string& path : options.captures) {
        report_capture(path, options);
    }
    return (!options.only.empty() && options.only != "staggered") ||
           report_targets(options.flows, options.seeds);
}

}  // namespace
}  // namespace tusk::testing

int main(int argc, char** argv) {
    try {
        return tusk::testing::report_all(tusk::testing::parse_options({argv + 1, argv + argc})) ? 0
                                                                                                : 1;
    } catch (const std::exception& error) {
        std::fprintf(stderr, "accuracy: %s\n", error.what());
        return 1;
    }
}
