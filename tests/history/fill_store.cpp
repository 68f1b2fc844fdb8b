// fill-store PATH DAYS: writes the 5 s windows of a busy web server through the real sink, with its
// default limits. Each has 12,000 flows of 4,000 peers, 100 elephants that were never seen before,
// and sampled distributions.
//
// All but the last day and a half would have been merged by the end. To save half an hour, they are
// written as the store would have merged them.
#include <cstdio>

#include "base/quantities.h"
#include "stats/merge/summary.h"
#include "store/store_sink.h"
#include "tests/support/crowd.h"
#include "tests/support/windows.h"

namespace tusk::testing {
namespace {

constexpr size_t flows_per_window = 12'000;
constexpr uint32_t peers = 100'000;
constexpr int64_t windows_per_day = 17280;
constexpr size_t distinct_windows = 127;  // drawing each would take far longer than storing it
constexpr size_t distinct_merged = 7;
constexpr int64_t windows_merged = 60;

Distribution falling_bins(unsigned first, unsigned last) {
    Distribution bins;
    for (unsigned power = first; power <= last; ++power) {
        const double flows = 30000 / std::pow(2.1, power - first);
        bins.push_back({1ULL << power, (2ULL << power) - 1, {flows, 0.9 * flows, 1.1 * flows}});
    }
    return bins;
}

void renew_elephants(Window& window) {
    for (Elephant& flow : window.elephants) {
        ++(flow.key.sport > flow.key.dport ? flow.key.sport : flow.key.dport);
        flow.owner = {"nginx", 812, "www-data", "/system.slice/nginx.service"};
        flow.began = window.start;
        flow.ended = {};
        if (window.finished.size() < 100) {
            window.finished.push_back(
                {flow.place, flow.key, flow.began, window.end, {flow.packets.lo, flow.bytes.lo}});
        }
    }
}

void fill_store(const std::string& path, double days) {
    Crowd crowd(1);
    std::vector<Window> windows;
    while (windows.size() < distinct_windows) {
        Window& window = windows.emplace_back(crowd.window(0, crowd.draw(flows_per_window, peers)));
        window.size_distribution = falling_bins(0, 17);
        window.byte_distribution = falling_bins(5, 28);
    }
    const auto advanced = [&](int64_t index) -> const Window& {
        Window& window = windows[index % windows.size()];
        window.start = window_of(index).start;
        window.end = window_of(index).end;
        window.finished.clear();
        renew_elephants(window);
        return window;
    };
    std::vector<Window> merged;
    while (merged.size() < distinct_merged) {
        Summariser summariser({}, 256, SortBy::bytes, merged.size());
        for (int64_t index = 0; index < windows_merged; ++index) {
            summariser.add(advanced(index + 10 * std::ssize(merged)));
        }
        merged.push_back(summariser.take({2048, 2048}));
    }

    StoreSink sink({.path = path, .top = 0, .must_keep_all = true});
    const int64_t count = std::llround(days * windows_per_day);
    int64_t index = 0;
    for (; index < count - 3 * windows_per_day / 2; index += windows_merged) {
        Window& window = merged[index / windows_merged % merged.size()];
        window.start = window_of(index).start;
        window.end = window_of(index + windows_merged).start;
        window.finished.clear();
        renew_elephants(window);
        sink.write(window);
    }
    for (; index < count; ++index) {
        sink.write(advanced(index));
    }
    sink.finish();
}

}  // namespace
}  // namespace tusk::testing

int main(int argc, char** argv) try {
    if (argc != 3) {
        throw tusk::UsageError("usage: fill-store PATH DAYS");
    }
    tusk::testing::fill_store(argv[1], tusk::parse_number(argv[2]));
    return 0;
} catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
