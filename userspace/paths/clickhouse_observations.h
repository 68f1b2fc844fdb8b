#pragma once

#include "paths/reconstruction.h"
#include "source/clickhouse/client.h"

namespace tusk::paths {

// Gives `into` what agents have stored on the server, which does the grouping by label.
void read_clickhouse_observations(ClickHouseClient& client, Reconstruction& into);

}  // namespace tusk::paths
