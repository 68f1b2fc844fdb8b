// The observation file, as docs/paths.md specifies it. Version 1 must open for ever.
#pragma once

#include <string>
#include <string_view>
#include <variant>

#include "model/samples.h"
#include "paths/reconstruction.h"

namespace tusk::paths {

inline constexpr std::string_view observation_magic = "tusk-observations\t";
inline constexpr std::string_view observation_header = "tusk-observations\t1";

// Throws Error naming `file` unless `line` is the header of a version that we know.
void check_observation_header(std::string_view line, const std::string& file);

// For each place: a `place` line, its `seen` lines, and last the `watched` line that vouches for
// them, so that a file cut anywhere claims no more than it holds.
std::string format_observations(const SampleBatch& batch);

struct PlaceLine {
    Site site;
    double rate = 0;
};
// An Observation's place is left empty: it is that of the PlaceLine before it.
using ObservationLine = std::variant<PlaceLine, Observation, Watch>;

// Any line but a header, without its end. Throws Error that says what is wrong with it.
ObservationLine parse_observation_line(std::string_view line);

}  // namespace tusk::paths
