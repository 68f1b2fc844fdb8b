// What observations take up, measured on the output of the code that writes them.
#pragma once

#include <cstdint>

#include "base/names.h"

namespace tusk::paths {

enum class Destination : uint8_t { file, clickhouse };
enum class KeptAddresses : uint8_t { none, ipv4, ipv6 };  // by --trajectory-flows

struct ObservationCost {
    double bytes_each = 0;
    double bytes_per_second = 0;  // for each place, to say that it was watched
};

// For the widest figures and addresses, and names of a usual length.
ObservationCost observation_cost(Destination destination, KeptAddresses addresses);

}  // namespace tusk::paths
template <>
inline constexpr std::array tusk::enum_names<tusk::paths::Destination> = {"file", "clickhouse"};
template <>
inline constexpr std::array tusk::enum_names<tusk::paths::KeptAddresses> = {"none", "ipv4", "ipv6"};
