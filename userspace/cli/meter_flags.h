#pragma once

#include <optional>

#include "cli/feature.h"

namespace tusk {

// The flags that run, read and top share, with those of every Feature.
class MeterFlags {
public:
    void declare(Flags& flags, Mode mode);
    // Checks the flags against each other and installs the features. Throws UsageError.
    Setup finish();

    // Only the flags that say what the datapath counts and how, and what they come to.
    void declare_counting(Flags& flags);
    MeterConfig finish_counting();

private:
    void declare_report(Flags& flags);
    void declare_selection(Flags& flags);
    void declare_method(Flags& flags);

    Setup setup_;
    std::optional<Duration> interval_;
    std::optional<size_t> top_;
    std::optional<double> rate_;
    std::optional<uint64_t> seed_;
    std::vector<std::unique_ptr<Feature>> features_;
};

}  // namespace tusk
