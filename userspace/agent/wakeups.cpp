#include "agent/wakeups.h"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>
#include <csignal>

#include "base/error.h"
#include "base/stop_signals.h"

namespace tusk {

Wakeups::Wakeups() {
    const sigset_t signals = block_stop_signals(std::array{SIGINT, SIGTERM, SIGHUP});
    signals_ = Descriptor(::signalfd(-1, &signals, SFD_CLOEXEC));
    stop_request_ = Descriptor(::eventfd(0, EFD_CLOEXEC));
    timer_ = Descriptor(::timerfd_create(CLOCK_BOOTTIME, TFD_CLOEXEC));
    if (!signals_ || !stop_request_ || !timer_) {
        throw SystemError("cannot set up the event loop");
    }
}

Wakeups::Causes Wakeups::wait(Duration deadline, int links, const std::vector<int>& rings) {
    // 0 would switch the timer off.
    const itimerspec alarm{.it_value = to_timespec(std::max(deadline, Duration(1)))};
    ::timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &alarm, nullptr);

    std::vector<pollfd> awaited{{signals_.get(), POLLIN},
                                {stop_request_.get(), POLLIN},
                                {links, POLLIN},
                                {timer_.get(), POLLIN}};
    for (const int ring : rings) {
        awaited.push_back({ring, POLLIN});
    }
    if (::poll(awaited.data(), awaited.size(), -1) < 0 && errno != EINTR) {
        throw SystemError("cannot wait for events");
    }
    return {.stop = awaited[0].revents != 0 || awaited[1].revents != 0,
            .links = awaited[2].revents != 0};
}

void Wakeups::request_stop() const {
    ::eventfd_write(stop_request_.get(), 1);
}

}  // namespace tusk
