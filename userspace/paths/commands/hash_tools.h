#pragma once

#include <optional>
#include <string>

#include "base/error.h"
#include "cli/trajectory_flags.h"
#include "model/flow_key.h"
#include "paths/commands/path_format.h"

namespace tusk {

// `paths --check-hash` and `paths --probe`, which need no observations.
class HashTools {
public:
    void declare(Flags& flags);

    // Throws UsageError if flags were given that belong to no tool that was chosen.
    bool is_chosen() const;
    ExitStatus run(PathFormat format) const;

private:
    ExitStatus check_hash(PathFormat format) const;
    ExitStatus probe(PathFormat format) const;

    TrajectoryFlags sampling_;
    std::optional<std::string> capture_;
    bool trusts_ip_length_ = false;
    bool probe_ = false;
    std::optional<Address> src_;
    std::optional<Address> dst_;
    std::optional<uint16_t> sport_;
    std::optional<uint16_t> dport_;
};

}  // namespace tusk
