// What tusk itself failed to deliver, counted for the whole process. Safe from any thread.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

namespace tusk {

// By output ("ipfix") and unit ("records"). Both come from a fixed set of words.
using Losses = std::map<std::pair<std::string, std::string>, uint64_t>;

// A count of 0 makes the counter known, so that it is exported before anything is lost.
void count_loss(const std::string& output, const std::string& unit, uint64_t count);
Losses all_losses();

}  // namespace tusk
