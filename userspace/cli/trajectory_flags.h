#pragma once

#include <optional>
#include <string>

#include "cli/flags.h"
#include "model/trajectory_config.h"

namespace tusk {

// The flags that choose the sample, for the agents and for the tools that must agree with them.
class TrajectoryFlags {
public:
    void declare(Flags& flags, std::string rate_help);

    bool has_rate() const { return rate_.has_value(); }
    bool is_used() const { return rate_ || key_file_ || hash_; }
    // Reads the key, and throws Error if it cannot.
    TrajectoryConfig finish(double default_rate = 0) const;

private:
    std::optional<double> rate_;
    std::optional<std::string> key_file_;
    std::optional<TrajectoryHash> hash_;
};

}  // namespace tusk
