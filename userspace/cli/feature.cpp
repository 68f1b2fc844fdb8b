#include "cli/feature.h"

#include <map>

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

}  // namespace tusk
