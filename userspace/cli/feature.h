// A Feature is an optional part of run, read and top: its flags, and the sinks that they ask for.
#pragma once

#include <memory>
#include <vector>

#include "agent/setup.h"
#include "cli/flags.h"

namespace tusk {

// Throws UsageError if the flows will not say what summing them so needs.
void require_summable(By by, const Setup& setup);

class Feature {
public:
    virtual ~Feature() = default;
    virtual void declare(Flags& flags, Mode mode) = 0;
    // Starts no thread: capabilities are dropped after this, and threads would keep theirs.
    virtual void install(Setup& setup) = 0;
};

template <typename Concrete>
std::unique_ptr<Feature> make_feature() {
    return std::make_unique<Concrete>();
}

// A feature's file defines one of these at namespace scope.
struct FeatureRegistration {
    FeatureRegistration(int position, std::unique_ptr<Feature> (*make)());
};

// A fresh instance of every feature, by position.
std::vector<std::unique_ptr<Feature>> make_features();

}  // namespace tusk
