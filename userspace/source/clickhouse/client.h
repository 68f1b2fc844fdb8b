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

class ClickHouseError : public Error {
public:
    enum class Kind : uint8_t {
        unsent,      // the request never left
        unanswered,  // it may or may not have run
        refused,     // the server turned it down before running it
        failed,      // the server gave up on it, perhaps part of the way through
    };

    ClickHouseError(Kind kind, const std::string& message) : Error(message), kind_(kind) {}
    bool changed_nothing() const { return kind_ == Kind::unsent || kind_ == Kind::refused; }
    bool was_answered() const { return kind_ == Kind::refused || kind_ == Kind::failed; }

private:
    Kind kind_;
};

// Talks to the one server that it is given: it uses no proxy, follows no redirect and verifies
// TLS. It starts no thread before the first request. A request that fails throws ClickHouseError.
class ClickHouseClient {
public:
    using RowReceiver = std::function<void(std::span<const std::string> fields)>;

    explicit ClickHouseClient(ClickHouseServer server);

    // Hands over each row as it arrives. `query` has no FORMAT clause. Arrays stay as ClickHouse
    // writes them: "[1,2]".
    void select(std::string_view query, const RowReceiver& receive,
                Duration timeout = std::chrono::minutes(10));

    // `rows` is TabSeparated text with a value for each of `columns`, a list with commas.
    void insert(std::string_view table, std::string_view columns, std::string_view rows,
                Duration timeout);

    const std::string& url() const { return server_.url; }

private:
    void post(std::string_view body, Duration timeout,
              const std::function<void(std::string_view line)>& receive);
    std::string complaint(long status, std::string_view answer) const;

    ClickHouseServer server_;
    std::unique_ptr<void, void (*)(void*)> curl_;
};

}  // namespace tusk
