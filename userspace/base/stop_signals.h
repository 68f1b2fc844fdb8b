#pragma once

#include <csignal>
#include <span>

namespace tusk {

// The signals as a set, without SIGHUP if that is ignored, as under nohup.
sigset_t stop_signal_set(std::span<const int> numbers);

// Blocks that set, in this thread and in those that it starts, and returns it.
sigset_t block_stop_signals(std::span<const int> numbers);

}  // namespace tusk
