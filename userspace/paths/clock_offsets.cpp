#include "paths/clock_offsets.h"

#include <map>

namespace tusk::paths {

void correct_clock_offsets(std::vector<PathReport::Link>& links) {
    std::map<std::pair<std::string, std::string>, double> quickest;
    for (const PathReport::Link& link : links) {
        const double delay = link.delay_us.est;
        double& least = quickest.try_emplace({link.from.host, link.to.host}, delay).first->second;
        least = std::min(least, delay);
    }
    for (PathReport::Link& link : links) {
        const double there = quickest.at({link.from.host, link.to.host});
        const auto back = quickest.find({link.to.host, link.from.host});
        if (back != quickest.end() && std::min(there, back->second) < 0) {
            const double offset = (there - back->second) / 2;
            const Estimate measured = link.delay_us;
            link.delay_us = {measured.est - offset, measured.lo - offset, measured.hi - offset};
            link.clock_offset_us = offset;
        }
    }
}

}  // namespace tusk::paths
