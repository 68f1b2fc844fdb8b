#include "cli/meter_flags.h"

#include <fmt/core.h>
#include <unistd.h>

#include "base/entropy.h"
#include "base/error.h"
#include "base/quantities.h"
#include "bpf/state.h"
#include "cli/flag_values.h"
#include "filter/compile.h"
#include "source/datapath/layout.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

// A timeout takes eight sweeps, and sweeps are at least 5ms apart.
constexpr auto shortest_idle_timeout = 40ms;

Duration parse_zero_or_at_least(std::chrono::milliseconds least, std::string_view text) {
    const Duration time = parse_duration(text);
    if (time > 0s && time < least) {
        throw UsageError(
            fmt::format("'{}' is too short: give {}ms or more, or 0", text, least.count()));
    }
    return time;
}

double parse_fill(std::string_view text) {
    const double fill = parse_probability(text);
    if (fill < 0.05 || fill > 0.95) {
        throw UsageError(fmt::format("'{}' is not from 0.05 to 0.95", text));
    }
    return fill;
}

bool has_rate(Method method) {
    return method == Method::hold || skips_packets(method);
}

std::string this_host() {
    char name[256] = {};
    ::gethostname(name, sizeof name - 1);
    return name;
}

}  // namespace

void MeterFlags::declare(Flags& flags, Mode mode) {
    setup_.mode = mode;
    setup_.host = this_host();
    setup_.meter.is_capture = mode == Mode::read;
    declare_report(flags);
    declare_counting(flags);
    features_ = make_features();
    for (const auto& feature : features_) {
        feature->declare(flags, mode);
    }
}

void MeterFlags::declare_counting(Flags& flags) {
    declare_selection(flags);
    declare_method(flags);
}

void MeterFlags::declare_report(Flags& flags) {
    MeterConfig& meter = setup_.meter;
    flags.group("Output");
    flags.choice<Format>("format", "json is one record a line [table]", setup_.format);
    flags.value("interval", "TIME",
                fmt::format("Length of a window; 0 is one window for everything [{}]",
                            setup_.mode == Mode::read  ? "0"
                            : setup_.mode == Mode::top ? "1s; with json or csv 5s"
                                                       : "5s"),
                [this](std::string_view text) { interval_ = parse_zero_or_at_least(1ms, text); });
    flags.value("top", "N",
                fmt::format("How many elephants or groups to list; 0 is all [{}]",
                            setup_.mode == Mode::top ? "all; with json or csv 20" : "20"),
                [this](std::string_view text) { top_ = parse_count(text); });
    flags.choice<By>("by",
                     setup_.mode == Mode::read
                         ? "Sum all traffic by this; a capture has only services"
                         : "Sum all traffic by this",
                     setup_.by);
    flags.choice<SortBy>("sort", "What makes an elephant large [bytes]", meter.sort);
    flags.value("elephant-packets", "N",
                "List only flows of N packets or more [20, or 1% of a link's bytes]",
                [&meter](std::string_view text) {
                    meter.elephant_packets = parse_count(text, 1);
                    meter.lists_by_size = false;
                });
    flags.value("host", "NAME", "The host name in every record [this host's]",
                [this](std::string_view text) { setup_.host = text; });
}

void MeterFlags::declare_selection(Flags& flags) {
    MeterConfig& meter = setup_.meter;
    flags.group("What to count");
    flags.value("filter", "EXPR", "Count only these packets: tcpdump's syntax over the 5-tuple",
                [this](std::string_view text) {
                    setup_.meter.filter = compile_filter(text);
                    setup_.filter_text = text;
                });
    flags.value("key", "KEY", "flow, src, dst, pair, dport, or a prefix: src/24, dst/24,48 [flow]",
                [&meter](std::string_view text) { meter.grouping = Grouping::parse(text); });
    flags.toggle("inner", "Key tunnelled packets by their inner headers", meter.inner);
    flags.value("idle-timeout", "TIME", "A flow ends after this silence; 0 is never [15s]",
                [&meter](std::string_view text) {
                    meter.idle_timeout = parse_zero_or_at_least(shortest_idle_timeout, text);
                });
}

void MeterFlags::declare_method(Flags& flags) {
    MeterConfig& meter = setup_.meter;
    flags.group("How to count");
    flags.value("memory", "SIZE", "All measurement state, over all interfaces and CPUs [16MiB]",
                [&meter](std::string_view text) { meter.memory = parse_size(text); });
    flags.choice<Method>("method", "adaptive is exact while the flows fit, then samples [adaptive]",
                         meter.method);
    flags.value("rate", "P",
                "Sampling probability of hold, random and periodic: 0.01 or 1/100 [1/100]",
                [this](std::string_view text) { rate_ = parse_sampling_rate(text); });
    flags.value("bloom-stages", "K", "Bloom stages of adaptive and filter, 1 to 3 [3]",
                [&meter](std::string_view text) {
                    meter.bloom_stages =
                        static_cast<uint32_t>(parse_count(text, 1, TUSK_BLOOM_MAX_STAGES));
                });
    flags.value("bloom-fill", "R",
                "Shifts keep this share of the stages above zero [0.7; filter 0.5]",
                [&meter](std::string_view text) { meter.bloom_fill = parse_fill(text); });
    flags.value("seed", "N", "For hash keys and coins; with it, read repeats exactly [random]",
                [this](std::string_view text) { seed_ = parse_count(text); });
}

MeterConfig MeterFlags::finish_counting() {
    MeterConfig& meter = setup_.meter;
    if (rate_ && !has_rate(meter.method)) {
        throw UsageError(fmt::format("--rate is for --method hold, random or periodic, not {}",
                                     name_of(meter.method)));
    }
    meter.rate = has_rate(meter.method) ? rate_.value_or(0.01) : 1;
    meter.seed = seed_ ? *seed_ : random_uint64();
    return meter;
}

Setup MeterFlags::finish() {
    const bool has_screen = setup_.mode == Mode::top && setup_.format == Format::table;
    setup_.interval = interval_.value_or(setup_.mode == Mode::read ? 0s : has_screen ? 1s : 5s);
    setup_.meter.top = top_.value_or(setup_.meter.top);
    make_layout(finish_counting(), {});  // an impossible --memory fails before any file is made
    setup_.top = top_.value_or(has_screen ? 0 : setup_.meter.top);
    if (setup_.by) {
        require_summable(*setup_.by, setup_);
    }
    for (const auto& feature : features_) {
        feature->install(setup_);
    }
    if (setup_.meter.lifetimes && has_rate(setup_.meter.method)) {
        throw UsageError(
            "--lifetimes needs a sample of flows that is blind to size: use --method adaptive, "
            "exact or filter");
    }
    return std::move(setup_);
}

}  // namespace tusk
