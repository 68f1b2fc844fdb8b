#include "source/datapath/trajectory_settings.h"

namespace tusk {

tusk_trajectory_settings trajectory_settings(const TrajectoryConfig& config) {
    tusk_trajectory_settings settings{.threshold = config.threshold()};
    if (config.key) {
        settings.is_keyed = 1;
        // SipHash reads its key as two little-endian words.
        for (size_t i = 0; i < config.key->size(); ++i) {
            settings.key[i / 8] |= uint64_t{(*config.key)[i]} << (8 * (i % 8));
        }
    }
    return settings;
}

}  // namespace tusk
