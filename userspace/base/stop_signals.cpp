#include "base/stop_signals.h"

namespace tusk {

sigset_t stop_signal_set(std::span<const int> numbers) {
    sigset_t signals;
    ::sigemptyset(&signals);
    for (const int number : numbers) {
        ::sigaddset(&signals, number);
    }
    // A blocked signal arrives even if it is ignored, which would defeat nohup.
    struct sigaction hangup {};
    if (::sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler == SIG_IGN) {
        ::sigdelset(&signals, SIGHUP);
    }
    return signals;
}

sigset_t block_stop_signals(std::span<const int> numbers) {
    const sigset_t signals = stop_signal_set(numbers);
    ::pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return signals;
}

}  // namespace tusk
