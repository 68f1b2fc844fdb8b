#include "paths/output/path_words.h"

#include <fmt/core.h>

#include "base/human.h"
#include "base/text.h"
#include "format/flow_text.h"

namespace tusk::paths {

std::string site_text(const Site& site) {
    return site.place.interface.empty() ? site.name() : site.host + '/' + place_text(site.place);
}

std::string hops_text(const std::vector<Site>& hops) {
    std::vector<std::string> names(hops.size());
    std::ranges::transform(hops, names.begin(), &Site::name);
    return joined(names, " > ");
}

std::string delay_text(double microseconds) {
    const Duration length(std::llround(1000 * std::abs(microseconds)));
    return (microseconds < 0 ? "-" : "") + human_duration(length);
}

std::string interval_text(const Estimate& fraction) {
    return fraction.is_exact()
               ? ""
               : '(' + human_percent(fraction.lo) + " to " + human_percent(fraction.hi) + ')';
}

std::string one_in(double rate) {
    return rate > 0.01 ? fmt::format("{:.3g}", 1 / rate) : fmt::format("{:.0f}", 1 / rate);
}

bool is_loss_known(const PathReport::Link& link) {
    return link.loss != Estimate{0, 0, 1};
}

}  // namespace tusk::paths
