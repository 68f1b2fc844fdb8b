// The network namespaces that our interfaces lead to, by the ids that our own gives them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>

#include "model/address.h"

namespace tusk {

// For each namespace, our ends of its veth pairs and the bridges that those are ports of.
using Downlinks = std::map<int32_t, std::set<std::string>>;
Downlinks list_downlinks();

// The names of the default route's interfaces.
std::set<std::string> list_uplinks();

// A process in each of these namespaces that has one. Those of `previous` are tried first.
using Residents = std::map<int32_t, uint32_t>;
Residents find_residents(const Downlinks& namespaces, const Residents& previous);

// Those of our own namespace, or of another. Empty where that is refused: it takes CAP_NET_ADMIN.
std::set<Address> list_addresses(std::optional<int32_t> other);

}  // namespace tusk
