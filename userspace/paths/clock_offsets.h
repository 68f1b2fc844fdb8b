#pragma once

#include <vector>

#include "paths/report.h"

namespace tusk::paths {

// A negative delay proves that two hosts' clocks differ. Where packets also went the other way,
// this takes the quickest link in each direction to be equally quick, as NTP does, and corrects
// every link between the two. Other delays stay as measured.
void correct_clock_offsets(std::vector<PathReport::Link>& links);

}  // namespace tusk::paths
