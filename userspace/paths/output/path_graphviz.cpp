#include <fmt/core.h>

#include <map>
#include <set>

#include "base/human.h"
#include "base/text.h"
#include "format/flow_text.h"
#include "paths/output/path_output.h"
#include "paths/output/path_words.h"

namespace tusk::paths {
namespace {

// For use between double quotes, where Graphviz also expands backslashes and entities.
std::string dot_escaped(std::string_view text) {
    std::string escaped;
    for (const char letter : printable(text)) {
        if (letter == '"' || letter == '\\') {
            escaped += '\\';
        }
        escaped += letter == '&' ? "&amp;" : std::string(1, letter);
    }
    return escaped;
}

std::string dot_node(const Site& site) {
    return '"' + dot_escaped(site_text(site)) + '"';
}

std::string dot_hosts(const PathReport& report) {
    std::map<std::string, std::set<Site>> hosts;
    for (const PathReport::Path& path : report.paths) {
        for (const Site& hop : path.hops) {
            hosts[hop.host].insert(hop);
        }
    }
    std::string text;
    size_t number = 0;
    for (const auto& [host, sites] : hosts) {
        text += fmt::format("  subgraph cluster_{} {{\n    label=\"{}\";\n", number++,
                            dot_escaped(host));
        for (const Site& site : sites) {
            const std::string place = place_text(site.place);
            text += fmt::format("    {} [label=\"{}\"];\n", dot_node(site),
                                place.empty() ? "capture" : dot_escaped(place));
        }
        text += "  }\n";
    }
    return text;
}

std::string dot_edge(const PathReport::Link& link, uint64_t most_samples) {
    std::string label =
        human_count(link.volume.packets.est) + " packets\\n" + delay_text(link.delay_us.est);
    if (link.loss.est > 0) {
        label += "\\nloss " + human_percent(link.loss.est) + "\\n" + interval_text(link.loss);
    }
    if (link.prefix_share) {
        label += "\\nprefix " + human_percent(link.prefix_share->est);
    }
    const double weight =
        static_cast<double>(link.volume.samples) / static_cast<double>(most_samples);
    return fmt::format("  {} -> {} [label=\"{}\", penwidth={:.1f}{}];\n", dot_node(link.from),
                       dot_node(link.to), label, 1 + 3 * weight,
                       link.loss.lo > 0 ? ", color=red3, fontcolor=red3" : "");
}

}  // namespace

std::string paths_graphviz(const PathReport& report) {
    std::string text =
        "digraph paths {\n"
        "  graph [rankdir=LR, fontname=sans, style=rounded, color=gray60];\n"
        "  node [shape=box, fontname=sans, fontsize=11];\n"
        "  edge [fontname=sans, fontsize=10];\n" +
        dot_hosts(report);
    for (const PathReport::Link& link : report.links) {
        text += dot_edge(link, report.links.front().volume.samples);
    }
    return text + "}\n";
}

}  // namespace tusk::paths
