#include "cli/feature.h"

#include <fmt/core.h>
#include <map>
#include "base/error.h"

namespace tusk {
namespace {

auto& feature_table() {
    static std::multimap<int, std::unique_ptr<Feature> (*)()> table;
    return table;
}

}  // namespace

FeatureRegistration::FeatureRegistration(int position, std::unique_ptr<Feature> (*make)()) {
    feature_table().emplace(position, make);
}

std::vector<std::unique_ptr<Feature>> make_features() {
    std::vector<std::unique_ptr<Feature>> features;
    for (const auto& [position, make] : feature_table()) {
        features.push_back(make());
    }
    return features;
}

void require_summable(By by, const Setup& setup) {
    if (setup.mode == Mode::read && by != By::service) {
        throw UsageError(fmt::format(
            "a capture does not say which {} is meant; {}", name_of(by),
            by == By::peer ? "use --key src or --key dst" : "it can be summed by service"));
    }
    if (!can_sum_by(by, setup.meter.grouping)) {
        throw UsageError(fmt::format("summing by {} needs what --key {} leaves out", name_of(by),
                                     setup.meter.grouping.to_string()));
    }
}

}  // namespace tusk
