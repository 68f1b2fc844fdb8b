#include "tests/support/case_check.h"

#include <algorithm>

namespace tusk::testing {

MeterConfig listing_every_flow(MeterConfig config) {
    config.elephant_packets = 1;
    config.top = 0;
    return config;
}

std::vector<std::string> mismatches(const std::vector<PacketCase>& cases, bool inner,
                                    const Window& window) {
    std::vector<std::string> found;
    for (const PacketCase& packet : cases) {
        const auto row =
            std::ranges::find(window.elephants, packet.expected_key(inner), &Elephant::key);
        if (packet.verdict == Verdict::counted &&
            (row == window.elephants.end() || row->packets != Estimate::exactly(1) ||
             row->bytes != Estimate::exactly(packet.ip_bytes))) {
            found.push_back(packet.name);
        }
    }
    const std::pair<Verdict, uint64_t> totals[] = {{Verdict::counted, window.totals.packets},
                                                   {Verdict::non_ip, window.totals.non_ip},
                                                   {Verdict::malformed, window.totals.malformed}};
    for (const auto& [verdict, total] : totals) {
        if (static_cast<uint64_t>(std::ranges::count(cases, verdict, &PacketCase::verdict)) !=
            total) {
            found.push_back("the total of " + std::string(name_of(verdict)));
        }
    }
    return found;
}

}  // namespace tusk::testing
