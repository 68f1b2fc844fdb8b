#include "source/datapath/burst_poller.h"

#include <pthread.h>
#include <utility>
#include "model/window.h"

namespace tusk {

void BurstPoller::start() {
    thread_ = std::jthread([this](const std::stop_token& stop) { poll(stop); });
}

void BurstPoller::poll(const std::stop_token& stop) {
    ::pthread_setname_np(::pthread_self(), "tusk-bursts");
    const size_t sources = peaks_.size();
    std::vector<uint64_t> seen(sources);
    std::vector<uint64_t> added(sources);
    for (Duration since{}; !stop.stop_requested(); std::this_thread::sleep_for(burst_step)) {
        // A step lasts from before one reading to after the next, so a delay can only lower a rate.
        const Duration before = boot_clock();
        for (size_t source = 0; source < sources; ++source) {
            const uint64_t bytes = state_.bytes_seen(static_cast<SourceId>(source));
            added[source] = bytes - std::exchange(seen[source], bytes);
        }
        const double seconds = to_seconds(boot_clock() - std::exchange(since, before));
        for (size_t source = 0; source < sources; ++source) {
            const double rate = 8 * static_cast<double>(added[source]) / seconds;
            double peak = peaks_[source];
            while (rate > peak && !peaks_[source].compare_exchange_weak(peak, rate)) {
            }
        }
    }
}

}  // namespace tusk
