#pragma once

#include <string>
#include <vector>

#include "paths/report.h"

namespace tusk::paths {

std::string site_text(const Site& site);               // "r1/eth0 in"
std::string hops_text(const std::vector<Site>& hops);  // "a/eth0 > r1/eth0 > r1/eth1"
std::string delay_text(double microseconds);           // "12.5 us", "-1.2 ms"
std::string interval_text(const Estimate& fraction);   // "(4.1% to 6.2%)"; empty if exact
std::string one_in(double rate);                       // "1000"

// False where no packet could be judged.
bool is_loss_known(const PathReport::Link& link);

}  // namespace tusk::paths
