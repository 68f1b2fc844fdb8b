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
    // Only the first says that nothing was written. Whatever its status, an answer can come after
    // the rows are stored: 408 from a wait that ran out, 400 or 404 from a view or one shard.
    enum class Kind : uint8_t {
        unsent,      // the request never left
        unanswered,  // it timed out, or a new connection broke
        hung_up,     // a kept connection broke, as when the server closes it just then
        refused,     // the answer is an error that asking again will not mend
        failed,      // it is one that may pass
    };

    ClickHouseError(Kind kind, const std::string& message, int code = 0)
        : Error(message), kind_(kind), code_(code) {}
    Kind kind() const { return kind_; }
    bool was_answered() const { return kind_ == Kind::refused || kind_ == Kind::failed; }
    // The server's number for the error, or 0.
    int code() const { return code_; }

private:
    Kind kind_;
    int code_;
};

// Talks to the one server that it is given: it uses no proxy, follows no redirect and verifies
// TLS. It keeps its connection, and starts no thread before the first request. A request that
// fails throws ClickHouseError.
class ClickHouseClient {
public:
    using RowReceiver = std::function<void(std::span<const std::string> fields)>;

    explicit ClickHouseClient(ClickHouseServer server);

    // Hands over each row as it arrives. `query` has no FORMAT clause. Arrays stay as ClickHouse
    // writes them: "[1,2]".
    void select(std::string_view query, const RowReceiver& receive,
                Duration timeout = std::chrono::minutes(10));

    // `rows` is TabSeparated text with a value for each of `columns`, a list with commas. It is
    // sent at most once. `settings` is "&name=value" for each.
    void insert(std::string_view table, std::string_view columns, std::string_view rows,
                std::string_view settings, Duration timeout);

private:
    // Without `receive` it is an insert.
    void post(std::string_view parameters, std::string_view body, Duration timeout,
              const std::function<void(std::string_view line)>& receive);
    std::string complaint(long status, std::string_view answer) const;

    ClickHouseServer server_;
    std::unique_ptr<void, void (*)(void*)> curl_;
    std::string request_url_;
};

}  // namespace tusk
