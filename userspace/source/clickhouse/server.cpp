#include "source/clickhouse/server.h"

#include "base/curl.h"
#include "base/error.h"
#include "base/text.h"

namespace tusk {
namespace {

[[noreturn]] void refuse_password_in_url() {
    throw UsageError(
        "every user of this host can read a password on the command line; put it in the file "
        "that --clickhouse-password-file names, or in TUSK_CLICKHOUSE_PASSWORD");
}

void take_parameter(ClickHouseServer& server, std::string_view parameter) {
    const auto parts = split(parameter, '=');
    if (lowercase(parts.front()) == "password") {
        refuse_password_in_url();
    }
    if (parts.size() != 2 || (parts.front() != "database" && parts.front() != "user")) {
        throw UsageError("the URL may have only the parameters database=NAME and user=NAME");
    }
    (parts.front() == "user" ? server.user : server.database) = parts.back();
}

}  // namespace

ClickHouseServer ClickHouseServer::parse(std::string_view text) {
    const CurlUrl url = parse_web_url(text);
    if (!url) {
        throw UsageError("this is not a URL such as http://localhost:8123 or https://db:8443");
    }
    // A slash or a hash in a password moves the rest of it, and the @, out of the authority.
    const std::string tail = url_part(url.get(), CURLUPART_PATH).value_or("") +
                             url_part(url.get(), CURLUPART_FRAGMENT).value_or("");
    if (url_part(url.get(), CURLUPART_PASSWORD) || tail.find('@') != std::string::npos) {
        refuse_password_in_url();
    }
    ClickHouseServer server;
    server.user = url_part(url.get(), CURLUPART_USER, CURLU_URLDECODE).value_or(server.user);
    if (const auto query = url_part(url.get(), CURLUPART_QUERY, CURLU_URLDECODE)) {
        for (const std::string_view parameter : split(*query, '&')) {
            take_parameter(server, parameter);
        }
    }
    for (const CURLUPart part : {CURLUPART_USER, CURLUPART_QUERY, CURLUPART_FRAGMENT}) {
        ::curl_url_set(url.get(), part, nullptr, 0);
    }
    server.url = url_part(url.get(), CURLUPART_URL).value_or("");
    return server;
}

}  // namespace tusk
