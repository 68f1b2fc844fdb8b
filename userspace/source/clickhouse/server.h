#pragma once

#include <string>
#include <string_view>

namespace tusk {

// Where a ClickHouse server's HTTP interface is, and how to log in to it.
struct ClickHouseServer {
    std::string url;  // holds no user, password or parameter, so it may be shown
    std::string database = "tusk";
    std::string user = "default";
    std::string password;
    std::string trusted_certificates;  // PEM; empty for the system's

    // http[s]://[USER@]HOST[:PORT][/PATH][?database=NAME&user=NAME]. Throws UsageError, which
    // never repeats the text: what is wrong with it may be a password.
    static ClickHouseServer parse(std::string_view text);
};

}  // namespace tusk
