#pragma once

#include <map>
#include <string>

#include "source/clickhouse/client.h"

namespace tusk {

// The settings for tusk's inserts, of those that a server has and lets this user change. With them
// it gathers many agents' small inserts into one part, and answers only once the rows are stored.
class InsertSettings {
public:
    // Asks the server, unless it has told already. Throws ClickHouseError if there is no answer.
    void learn(ClickHouseClient& client, Duration deadline);
    // After a failure, which may be that of another server or another profile.
    void forget() { next_question_ = {}; }

    // As ClickHouseClient::insert takes them, for rows of this size.
    std::string parameters(size_t bytes) const;

private:
    std::map<std::string, std::string> values_;
    Duration next_question_{};
};

}  // namespace tusk
