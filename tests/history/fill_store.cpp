// fill-store PATH WINDOWS CHURN: writes the 5 s windows of a busy host through the real sink.
// Each has the default 100 elephants, of which CHURN are new, and sampled distributions.
#include <cstdio>
#include <cstring>
#include <random>
#include <utility>

#include "base/quantities.h"
#include "store/store_sink.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

constexpr size_t flows_per_window = 100;

Elephant new_flow(const Window& window, std::mt19937_64& random) {
    const bool is_ipv6 = random() % 4 == 0;
    Elephant flow{window.sources[random() % 2].source.place,
                  is_ipv6 ? key_of("2001:db8::9", "2001:db8::") : key_of("192.0.2.9", "10.0.0.0")};
    const uint64_t bits = random();
    std::memcpy(&flow.key.dst.bytes[is_ipv6 ? 13 : 1], &bits, 3);
    flow.key.dport = static_cast<uint16_t>(bits >> 32);
    flow.owner = {"nginx", 812, "www-data", "/system.slice/nginx.service"};
    flow.names.service = "https";
    return flow;
}

Distribution falling_bins(unsigned first, unsigned last) {
    Distribution bins;
    for (unsigned power = first; power <= last; ++power) {
        const double flows = 30000 / std::pow(2.1, power - first);
        bins.push_back({1ULL << power, (2ULL << power) - 1, {flows, 0.9 * flows, 1.1 * flows}});
    }
    return bins;
}

void fill_store(const std::string& path, uint64_t windows, uint64_t churn) {
    std::mt19937_64 random(1);
    StoreSink sink({.path = path, .max_size = 0, .must_keep_all = true});
    Window window = full_window();
    window.size_distribution = falling_bins(0, 17);
    window.byte_distribution = falling_bins(5, 28);
    window.size_counts.clear();
    window.sampled.reset();
    window.lifetimes.reset();
    window.elephants.resize(flows_per_window);
    for (uint64_t index = 0; index < windows; ++index) {
        for (size_t rank = 0; rank < flows_per_window; ++rank) {
            Elephant& flow = window.elephants[rank];
            if (index == 0 || rank + churn >= flows_per_window) {
                flow = new_flow(window, random);
            }
            const auto packets = std::floor(120 + static_cast<double>(random() % 10000) /
                                                      static_cast<double>(rank + 1));
            flow.packets = {packets + 10, packets, packets + 40};
            flow.bytes = flow.packets.scaled(1200);
        }
        sink.write(window);
        window.start = std::exchange(window.end, window.end + window.length());
    }
    sink.finish();
}

}  // namespace
}  // namespace tusk::testing

int main(int argc, char** argv) try {
    if (argc != 4) {
        throw tusk::UsageError("usage: fill-store PATH WINDOWS CHURN");
    }
    tusk::testing::fill_store(argv[1], tusk::parse_count(argv[2]), tusk::parse_count(argv[3]));
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
