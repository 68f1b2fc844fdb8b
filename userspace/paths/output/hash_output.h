// What `paths --check-hash` and `paths --probe` print.
#pragma once

#include <string>

#include "format/terminal.h"
#include "paths/hash_check.h"
#include "paths/probe.h"

namespace tusk::paths {

std::string verdict_table(const HashVerdict& verdict, const Style& style);
std::string verdict_json(const HashVerdict& verdict);
std::string verdict_csv(const HashVerdict& verdict);

std::string probe_table(const Probe& probe, const Style& style);
std::string probe_json(const Probe& probe);
std::string probe_csv(const Probe& probe);

}  // namespace tusk::paths
