#pragma once

#include <optional>
#include <string>

#include "cli/flags.h"
#include "source/clickhouse/server.h"

namespace tusk {

// --clickhouse URL and the flags that go with it, for every command that talks to the server.
class ClickHouseFlags {
public:
    // `help` is that of --clickhouse itself.
    void declare(Flags& flags, std::string help);

    // Nothing without --clickhouse. Reads the password and the certificates, and throws Error if
    // it cannot.
    std::optional<ClickHouseServer> finish() const;

private:
    std::optional<ClickHouseServer> server_;
    std::optional<std::string> database_;
    std::optional<std::string> user_;
    std::optional<std::string> password_file_;
    std::optional<std::string> ca_file_;
};

}  // namespace tusk
