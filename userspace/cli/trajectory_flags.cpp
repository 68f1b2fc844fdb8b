#include "cli/trajectory_flags.h"

#include <charconv>

#include "base/error.h"
#include "base/small_file.h"
#include "base/text.h"
#include "cli/flag_values.h"

namespace tusk {
namespace {

TrajectoryKey read_trajectory_key(const std::string& path) {
    const std::string text = read_at_most(path, 256, "cannot read the trajectory key " + path);
    const std::string_view digits = trimmed(text);
    TrajectoryKey key{};
    bool is_valid = digits.size() == 2 * key.size();
    for (size_t i = 0; is_valid && i < key.size(); ++i) {
        const char* const pair = digits.data() + 2 * i;
        is_valid = std::from_chars(pair, pair + 2, key[i], 16).ptr == pair + 2;
    }
    if (!is_valid) {
        throw Error(path + " must hold 32 hexadecimal digits; `openssl rand -hex 16` makes a key");
    }
    return key;
}

}  // namespace

void TrajectoryFlags::declare(Flags& flags, std::string rate_help) {
    flags.value("trajectory-rate", "P", std::move(rate_help),
                [this](std::string_view text) { rate_ = parse_sampling_rate(text); });
    flags.value("trajectory-key-file", "FILE",
                "A secret that all agents share, so that outsiders cannot choose what is sampled",
                [this](std::string_view text) { key_file_ = text; });
    flags.choice<TrajectoryHash>(
        "trajectory-hash", "Without a key; modular agrees with the first release's agents [mixed]",
        hash_);
}

TrajectoryConfig TrajectoryFlags::finish(double default_rate) const {
    TrajectoryConfig config{.rate = rate_.value_or(default_rate)};
    config.hash = hash_.value_or(config.hash);
    if (key_file_) {
        config.key = read_trajectory_key(*key_file_);
    }
    return config;
}

}  // namespace tusk
