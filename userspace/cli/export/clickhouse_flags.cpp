#include "cli/export/clickhouse_flags.h"

#include <fmt/core.h>

#include <cstdlib>

#include "base/error.h"
#include "base/small_file.h"

namespace tusk {
namespace {

std::string read_credentials(const std::string& path, std::string_view what) {
    constexpr size_t longest = 1 << 20;
    const std::string attempt = fmt::format("cannot read the ClickHouse {} {}", what, path);
    std::string text = read_at_most(path, longest, attempt);
    if (text.size() == longest) {
        throw SystemError(attempt, EFBIG);
    }
    return text;
}

}  // namespace

void ClickHouseFlags::declare(Flags& flags, std::string help) {
    const auto into = [](std::optional<std::string>& target) {
        return [&target](std::string_view text) { target = text; };
    };
    flags.value("clickhouse", "URL", std::move(help),
                [this](std::string_view text) { server_ = ClickHouseServer::parse(text); });
    flags.value("clickhouse-database", "NAME", "The database that holds tusk's tables [tusk]",
                into(database_));
    flags.value("clickhouse-user", "NAME", "The user to log in as [default]", into(user_));
    flags.value("clickhouse-password-file", "FILE",
                "Its first line is the password [$TUSK_CLICKHOUSE_PASSWORD]", into(password_file_));
    flags.value("clickhouse-ca-file", "FILE",
                "Trust only these PEM certificates for https [the system's]", into(ca_file_));
}

std::optional<ClickHouseServer> ClickHouseFlags::finish() const {
    if (!server_) {
        return std::nullopt;
    }
    ClickHouseServer server = *server_;
    server.database = database_.value_or(server.database);
    server.user = user_.value_or(server.user);
    if (password_file_) {
        const std::string text = read_credentials(*password_file_, "password file");
        server.password = text.substr(0, text.find_first_of("\r\n"));
    } else if (const char* password = std::getenv("TUSK_CLICKHOUSE_PASSWORD")) {
        server.password = password;
    }
    if (ca_file_) {
        if (!server.url.starts_with("https:")) {
            throw UsageError("--clickhouse-ca-file needs an https:// URL in --clickhouse");
        }
        server.trusted_certificates = read_credentials(*ca_file_, "certificate file");
        if (server.trusted_certificates.find("-----BEGIN ") == std::string::npos) {
            throw Error(*ca_file_ + " holds no certificate in PEM form");
        }
    }
    return server;
}

}  // namespace tusk
