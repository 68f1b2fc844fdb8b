#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/error.h"
#include "base/time.h"
#include "source/clickhouse/server.h"

namespace tusk {

// The request never left, or the server turned it down before running it: it changed nothing.
// After any other Error, an insert may or may not have landed.
class ClickHouseRefusal : public Error {
public:
    using Error::Error;
};

// Talks to the one server that it is given: it uses no proxy, follows no redirect and verifies
// TLS. It starts no thread before the first request. Every request throws Error if it fails.
class ClickHouseClient {
public:
    using RowReceiver = std::function<void(std::span<const std::string> fields)>;

    explicit ClickHouseClient(ClickHouseServer server);

    // `query` has no FORMAT clause. Arrays arrive as ClickHouse writes them: "[1,2]".
    void select(std::string_view query, const RowReceiver& receive,
                Duration timeout = std::chrono::minutes(10));

    // `rows` is TabSeparated text with a value for each of `columns`, a list with commas.
    void insert(std::string_view table, std::string_view columns, std::string_view rows,
                Duration timeout);

    const std::string& url() const { return server_.url; }

private:
    std::string post(std::string_view body, Duration timeout);
    std::string complaint(long status, std::string_view answer) const;

    ClickHouseServer server_;
    std::unique_ptr<void, void (*)(void*)> curl_;
};

}  // namespace tusk
