// tusk report
#include <fmt/core.h>

#include "base/allocator.h"
#include "base/log.h"
#include "base/quantities.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/history/point_in_time.h"
#include "cli/history/report_output.h"
#include "cli/history/spike_cause.h"
#include "filter/compile.h"
#include "filter/match.h"
#include "format/figures.h"
#include "format/window_csv.h"
#include "format/window_words.h"
#include "store/store_reader.h"

namespace tusk {
namespace {

constexpr size_t longest_list_from_summaries = 200;

// A row of a page has both directions, and the smaller one must be found too.
MergeOptions options_for_page(MergeOptions options, const Window& last) {
    constexpr size_t spare_rows = 500;
    options.top = options.top == 0 ? 0 : std::max(options.top, spare_rows);
    for (const By by : {By::peer, By::service, By::process, By::container}) {
        if (can_sum_by(by, last)) {
            options.also_by.push_back(by);
        }
    }
    return options;
}

class ReportCommand : public Command {
public:
    void declare(Flags& flags) override {
        flags.value("store", "PATH", fmt::format("The store to read [{}]", default_store_path),
                    [this](std::string_view text) { path_ = text; });
        flags.value(
            "since", "TIME",
            "From this time: 1h (ago), 03:00, yesterday, '2026-01-05 03:00' or RFC 3339 "
            "[the oldest window]",
            [this](std::string_view text) { period_.since = parse_point_in_time(text, now_); });
        flags.value(
            "until", "TIME", "Up to this time [the newest window]",
            [this](std::string_view text) { period_.until = parse_point_in_time(text, now_); });
        flags.toggle("each", "List the windows instead of merging them", each_);
        flags.value("filter", "EXPR", "Only the traffic that matches, in tcpdump's syntax",
                    [this](std::string_view text) { set_filter(text); });
        flags.value("key", "KEY",
                    "Group by flow, src, dst, pair, dport, src/24 or dst/24,48 [as stored]",
                    [this](std::string_view text) { key_ = Grouping::parse(text); });
        flags.choice<By>("by", "Sum all traffic by this", options_.by);
        flags.toggle("exhaustive", "Read every window, also where summaries would be quicker",
                     is_exhaustive_);
        flags.value("top", "N", "How many elephants or groups to list; 0 is all [20]",
                    [this](std::string_view text) { options_.top = parse_count(text); });
        flags.choice<SortBy>("sort", "What makes an elephant large [bytes]", options_.sort);
        flags.choice<ReportFormat>("format", "html is one self-contained page [table]", format_);
    }

    ExitStatus run() override {
        if (period_.since > period_.until) {
            throw UsageError("--since is later than --until");
        }
        if (each_ && format_ == ReportFormat::html) {
            throw UsageError("a page shows one merged window; leave out --each");
        }
        keep_freed_memory();
        StoreReader store(path_);
        const std::optional<Window> last = store.last_in(period_);
        if (!last) {
            const std::optional<Period> extent = store.extent();
            log_note(extent ? "the store covers " + local_period(extent->since, extent->until)
                            : "the store holds no windows yet");
        }
        options_.grouping = key_.value_or(last ? last->grouping : Grouping());
        const size_t damaged = each_ ? print_each(store, last) : print_merged(store, last);
        if (damaged > 0) {
            log_warning(fmt::format("left out {} in {}",
                                    counted(static_cast<double>(damaged), "damaged window"),
                                    path_));
        }
        return damaged > 0 ? ExitStatus::cut_short : ExitStatus::done;
    }

private:
    void set_filter(std::string_view text) {
        const auto program = compile_filter(text);
        filter_ = trimmed(text);
        options_.filter.reset();
        if (!filter_.empty()) {
            options_.filter = filter_of(program);
        }
    }

    size_t print_each(StoreReader& store, const std::optional<Window>& last) {
        if (last && !options_.can_use(last->grouping)) {
            refuse(last->grouping);
        }
        if (last && options_.by && !can_sum_by(*options_.by, *last)) {
            refuse_groups(last->grouping);
        }
        return store.for_each(period_, [this](const Window& window) {
            options_.grouping = key_.value_or(window.grouping);
            WindowMerger merger(options_);
            merger.add(window);
            print({.merged = merger.result()});
        });
    }

    size_t print_merged(StoreReader& store, const std::optional<Window>& last) {
        const MergeOptions options =
            format_ == ReportFormat::html && last ? options_for_page(options_, *last) : options_;
        WindowMerger merger(options);
        Report report{.explain = [&](Spike& spike) { find_cause(spike, store, options_); }};
        if (!options.also_by.empty()) {
            report.stacked = options.by.value_or(options.also_by.front());
        }
        const auto add = [&](const Window& window) {
            merger.add(window);
            report.timeline.push_back(merger.latest_point(report.stacked));
        };
        const bool wants_long_list =
            options_.top == 0 || options_.top > longest_list_from_summaries;
        const size_t damaged = is_exhaustive_ || wants_long_list
                                   ? store.for_each(period_, add)
                                   : store.for_each_quickly(period_, options.facets(), add);
        report.merged = merger.result();
        if (last && report.merged.too_coarse == report.merged.parts.windows) {
            refuse(last->grouping);
        }
        if (last && report.merged.ungrouped == report.merged.parts.windows) {
            refuse_groups(last->grouping);
        }
        if (report.merged.parts.windows == 0) {
            Window& empty = report.merged.window;
            empty.end =
                period_.until != Period().until ? period_.until : std::max(now_, period_.since);
            empty.start = period_.since != Period().since ? period_.since : empty.end;
        }
        print(std::move(report));
        return damaged;
    }

    // Such a report would be all bounds and no flows.
    [[noreturn]] void refuse(const Grouping& stored) const {
        throw UsageError(fmt::format(
            "the windows were stored with --key {}, which leaves out what this {} needs",
            stored.to_string(), stored.refines(options_.grouping) ? "--filter" : "--key"));
    }

    [[noreturn]] void refuse_groups(const Grouping& stored) const {
        throw UsageError(
            can_sum_by(options_.by.value_or(By::peer), stored)
                ? "a capture does not say which end is the peer; use --key src or --key dst"
                : fmt::format("the windows were stored with --key {}, which leaves out what this "
                              "--by needs",
                              stored.to_string()));
    }

    void print(Report report) {
        report.filter = filter_;
        report.sort = options_.sort;
        report.top = options_.top;
        const bool needs_header = format_ == ReportFormat::csv && !printed_;
        printed_ = true;
        write_stdout((needs_header ? window_csv_header() : "") + render_report(report, format_));
    }

    WallTime now_ = std::chrono::system_clock::now();
    std::string path_ = default_store_path;
    Period period_;
    std::optional<Grouping> key_;
    std::string filter_;
    MergeOptions options_{.top = 20};
    ReportFormat format_ = ReportFormat::table;
    bool each_ = false;
    bool is_exhaustive_ = false;
    bool printed_ = false;
};

const CommandRegistration report_registration({
    .position = 40,
    .name = "report",
    .summary = "Look back at the windows that --store kept",
    .examples = "  tusk report --since 1h                       the service's last hour\n"
                "  tusk report --since 02:55 --until 03:10      what filled the link at three\n"
                "  tusk report --since 1d --by container        who used the link today\n"
                "  tusk report --key src/24 --filter 'port 53'  which networks sent the most DNS\n"
                "  tusk report --format html > report.html      a page with charts",
    .make = make_command<ReportCommand>,
});

}  // namespace
}  // namespace tusk
