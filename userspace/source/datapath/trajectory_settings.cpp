#include "source/datapath/trajectory_settings.h"

namespace tusk {
namespace {

// One of Steele and Vigna's multipliers with good spectral figures: small changes to neighbouring
// words do not cancel.
constexpr uint64_t mixed_hash_base = 0xd1342543de82ef95;

// The words, and a zero word after them, are the digits of one number.
void set_weights(tusk_trajectory_settings& settings) {
    uint64_t weight = 1;
    for (int i = TUSK_INVARIANT_WORDS - 1; i >= 0; --i) {
        weight = settings.hash == TUSK_HASH_MIXED ? weight * mixed_hash_base
                                                  : (weight << 32) % TUSK_TRAJECTORY_A;
        settings.weight[i] = weight;
    }
}

}  // namespace

tusk_trajectory_settings trajectory_settings(const TrajectoryConfig& config) {
    tusk_trajectory_settings settings{.threshold = config.threshold()};
    if (config.key) {
        settings.hash = TUSK_HASH_KEYED;
        // SipHash reads its key as two little-endian words.
        for (size_t i = 0; i < config.key->size(); ++i) {
            settings.key[i / 8] |= uint64_t{(*config.key)[i]} << (8 * (i % 8));
        }
    } else {
        settings.hash = config.hash == TrajectoryHash::mixed ? TUSK_HASH_MIXED : TUSK_HASH_MODULAR;
        set_weights(settings);
    }
    return settings;
}

}  // namespace tusk
