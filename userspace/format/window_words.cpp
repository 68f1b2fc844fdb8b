#include "format/window_words.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/human.h"
#include "base/text.h"
#include "format/caveats.h"
#include "format/figures.h"
#include "format/flow_text.h"

namespace tusk {
namespace {

// The largest gap between a law's shares of the flows and the measured ones.
constexpr double worst_fit = 0.08;

std::string side_text(const Split::Side& side, const Split& split, const Style& style) {
    const double bytes = whole(split.mice.bytes).est + whole(split.elephants.bytes).est;
    return fmt::format("{} with {}, {} of the bytes",
                       with_margin(whole(side.flows), human_count, style),
                       with_margin(whole(side.bytes), human_bytes, style),
                       human_percent(whole(side.bytes).est / std::max(bytes, 1.0)));
}

}  // namespace

std::string counted(double count, std::string_view noun) {
    return fmt::format("{} {}{}", human_count(count), noun, std::round(count) == 1 ? "" : "s");
}

std::string seconds_text(double seconds) {
    // The bound of an interval from few samples can be beyond what a Duration holds.
    const std::chrono::duration<double> bounded(std::min(seconds, 1e9));
    return human_duration(std::chrono::duration_cast<Duration>(bounded));
}

std::string bit_rate_text(double bytes, Duration length) {
    return length > Duration::zero() ? human_bit_rate(8 * bytes / to_seconds(length)) : "";
}

std::string bin_text(const Bin& bin, std::string (*unit)(double)) {
    const std::string least = unit(static_cast<double>(bin.min));
    return bin.min == bin.max ? least : least + "-" + unit(static_cast<double>(bin.max));
}

double share_of_link(const Place& place, double bytes, const Window& window) {
    uint64_t there = 0;
    for (const SourceTotals& totals : window.sources) {
        there += totals.source.place == place ? totals.bytes : 0;
    }
    const auto link = static_cast<double>(there > 0 ? there : window.totals.bytes);
    return link > 0 ? std::min(1.0, bytes / link) : 0;
}

std::string group_text(const Group& group) {
    return group.name.empty() ? "(unknown)" : group.name;
}

std::vector<Group> groups_and_rest(const Window& window) {
    std::vector<Group> rows = window.groups;
    if (const Traffic rest = other_traffic(window); rest.packets.hi >= 1) {
        rows.push_back({{}, everything_else, rest.packets, rest.bytes});
    }
    return rows;
}

std::string accuracy_text(const Window& window) {
    if (shows_only_exact_figures(window)) {
        return "exact";
    }
    const bool is_offered = std::ranges::any_of(window.sources, &SourceTotals::is_overcounted);
    if (is_offered && window.totals.untracked_packets + window.totals.dropped == 0) {
        return "offered load";
    }
    const double rate = window.sampling.packet_rate;
    const std::string how = rate > 0 && rate < 1
                                ? fmt::format("sampled 1 in {:.{}f}", 1 / rate, rate > 0.1 ? 1 : 0)
                                : "estimated";
    return how + ", 95% intervals";
}

std::vector<std::string> queue_lines(const Window& window) {
    std::vector<std::string> lines;
    std::vector<std::string> offered;
    for (const SourceTotals& totals : window.sources) {
        const std::string place = place_text(totals.source.place);
        if (const uint64_t drops = totals.queue_drops.value_or(0); drops > 0) {
            lines.push_back(
                fmt::format("{}: this host's queues dropped {}{}", place,
                            counted(static_cast<double>(drops), "packet"),
                            totals.is_offered_load
                                ? ". Its figures are offered load, which is more than what left."
                                : " more. Its figures are what left."));
        } else if (totals.is_offered_load && totals.packets > 0) {
            offered.push_back(place);
        }
    }
    if (!offered.empty()) {
        lines.push_back(joined(offered, ", ") +
                        ": offered load, which can be more than what left.");
    }
    return lines;
}

std::string uncounted_text(const Totals& totals) {
    const auto part = [](uint64_t count, const char* what) {
        return count == 0 ? "" : human_count(static_cast<double>(count)) + what;
    };
    const std::string parts =
        joined({part(totals.filtered, " filtered out"), part(totals.non_ip, " not IP"),
                part(totals.malformed, " malformed")},
               ", ");
    return parts.empty() ? "" : "Packets not counted above: " + parts + ".";
}

std::string dropped_text(const Window& window) {
    if (window.totals.dropped == 0) {
        return "";
    }
    const std::string packets = counted(static_cast<double>(window.totals.dropped), "packet");
    const bool by_tracepoint = std::ranges::any_of(window.sources, [](const SourceTotals& totals) {
        return totals.dropped > 0 && totals.source.hook == "tracepoint";
    });
    return by_tracepoint
               ? fmt::format("No figure includes {} with headers that only --hook tc can reach.",
                             packets)
               : fmt::format("The socket's ring dropped {} that no figure includes.", packets);
}

std::string unlisted_text(const Window& window) {
    if (window.unlisted.packets <= 0) {
        return "";
    }
    return fmt::format(
        "No {} {} had more than {} or {}.", window.elephants.empty() ? "single" : "other",
        window.grouping.is_flow() ? "flow" : "group",
        counted(std::ceil(window.unlisted.packets), "packet"), human_bytes(window.unlisted.bytes));
}

// With next to no chance of ending, the law is flat; with a certain one it is a single size.
std::string geometric_text(const Fits& fits) {
    const auto& fit = fits.geometric;
    if (!fit || fit->distance > worst_fit || fit->p < 0.02) {
        return "";
    }
    return fit->p > 0.99 ? "nearly all are a single packet"
                         : fmt::format("after each packet, {:.0f}% of them end", 100 * fit->p);
}

std::string pareto_text(const Fits& fits) {
    const auto& fit = fits.pareto;
    if (!fit || fit->distance > worst_fit) {
        return "";
    }
    return fmt::format("of those that reach any size, {:.0f}% reach twice that",
                       100 * std::exp2(-fit->shape));
}

std::vector<std::string> split_lines(const Window& window, const Style& style) {
    const Split& split = window.split;
    std::vector<std::string> lines;
    if (whole(split.mice.flows).est > 0) {
        lines.push_back("Mice: " + side_text(split.mice, split, style));
        lines.back() = joined({lines.back(), geometric_text(window.fits)}, "; ");
    }
    if (whole(split.elephants.flows).est > 0) {
        lines.push_back("Elephants: " + side_text(split.elephants, split, style));
        lines.back() = joined({lines.back(), pareto_text(window.fits)}, "; ");
    }
    return lines;
}

std::vector<std::string> size_caveat_lines(const Window& window) {
    std::vector<std::string> lines = caveat_lines(window, Caveat::About::flows);
    if (!geometric_text(window.fits).empty() || !pareto_text(window.fits).empty()) {
        std::ranges::move(caveat_lines(window, Caveat::About::fits), std::back_inserter(lines));
    }
    return lines;
}

std::string lifetimes_text(const Lifetimes& lifetimes, const Style& style) {
    const std::string method(name_of(lifetimes.method));
    const std::string found =
        lifetimes.samples == 0
            ? "No samples yet for " + method
            : fmt::format("Mean {} by {}, from {}",
                          with_margin(lifetimes.mean_seconds, seconds_text, style), method,
                          counted(static_cast<double>(lifetimes.samples), "sample"));
    return fmt::format("{}. Flows shorter than {} are not seen.", found,
                       human_duration(lifetimes.probe_interval));
}

}  // namespace tusk
