#include "source/clickhouse/client.h"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "base/text.h"

namespace tusk {
namespace {

constexpr size_t longest_answer = size_t{1} << 30;
constexpr size_t longest_complaint = 200;
constexpr long connect_timeout_seconds = 10;
constexpr long http_ok = 200;
constexpr long http_not_found = 404;
constexpr long http_server_error = 500;

template <typename Value>
void set_option(CURL* curl, CURLoption option, Value value) {
    if (const CURLcode code = ::curl_easy_setopt(curl, option, value); code != CURLE_OK) {
        throw Error(fmt::format("cannot set up libcurl: {}", ::curl_easy_strerror(code)));
    }
}

template <typename Value>
Value transfer_info(CURL* curl, CURLINFO what) {
    Value value{};
    ::curl_easy_getinfo(curl, what, &value);
    return value;
}

size_t append_answer(const char* data, size_t /*one*/, size_t size, void* target) noexcept {
    auto& answer = *static_cast<std::string*>(target);
    if (answer.size() + size > longest_answer) {
        return 0;
    }
    answer.append(data, size);
    return size;
}

std::string url_escaped(CURL* curl, const std::string& text) {
    const std::unique_ptr<char, decltype(&::curl_free)> escaped(
        ::curl_easy_escape(curl, text.c_str(), 0), ::curl_free);
    return escaped.get();
}

std::string unescaped_field(std::string_view field) {
    constexpr std::string_view letters = "0bfnrt";
    constexpr char meanings[] = "\0\b\f\n\r\t";
    if (field.starts_with('[') && field.ends_with(']')) {
        return std::string(field);  // escapes inside an array belong to its quoted strings
    }
    std::string text;
    for (size_t i = 0; i < field.size(); ++i) {
        if (field[i] != '\\' || i + 1 == field.size()) {
            text += field[i];
            continue;
        }
        const size_t letter = letters.find(field[++i]);
        text += letter == std::string_view::npos ? field[i] : meanings[letter];
    }
    return text;
}

}  // namespace

ClickHouseClient::ClickHouseClient(ClickHouseServer server)
    : server_(std::move(server)), curl_(::curl_easy_init(), ::curl_easy_cleanup) {
    CURL* const curl = curl_.get();
    // Without wait_end_of_query, an error in mid-answer would come under the status 200.
    const std::string url = fmt::format("{}?database={}&wait_end_of_query=1", server_.url,
                                        url_escaped(curl, server_.database));
    set_option(curl, CURLOPT_URL, url.c_str());
    set_option(curl, CURLOPT_USERNAME, server_.user.c_str());
    set_option(curl, CURLOPT_PASSWORD, server_.password.c_str());
    set_option(curl, CURLOPT_USERAGENT, "tusk/" TUSK_VERSION);
    set_option(curl, CURLOPT_PROXY, "");  // whatever http_proxy and its kin say
    // On a reused connection that dies unanswered, libcurl would send the insert again by itself.
    set_option(curl, CURLOPT_FORBID_REUSE, 1L);
    set_option(curl, CURLOPT_CONNECTTIMEOUT, connect_timeout_seconds);
    set_option(curl, CURLOPT_NOSIGNAL, 1L);
    set_option(curl, CURLOPT_QUICK_EXIT, 1L);  // do not wait out a name lookup that timed out
    set_option(curl, CURLOPT_WRITEFUNCTION, append_answer);
    if (std::string& pem = server_.trusted_certificates; !pem.empty()) {
        curl_blob certificates{.data = pem.data(), .len = pem.size(), .flags = CURL_BLOB_COPY};
        set_option(curl, CURLOPT_CAINFO_BLOB, &certificates);
        set_option(curl, CURLOPT_CAPATH, nullptr);
    }
}

void ClickHouseClient::select(std::string_view query, const RowReceiver& receive,
                              Duration timeout) {
    const std::string answer = post(fmt::format("{}\nFORMAT TabSeparated", query), timeout);
    std::vector<std::string> fields;
    std::string_view rest = answer;
    for (size_t end = 0; (end = rest.find('\n')) != std::string_view::npos;) {
        fields.clear();
        for (const std::string_view field : split(rest.substr(0, end), '\t')) {
            fields.push_back(unescaped_field(field));
        }
        receive(fields);
        rest.remove_prefix(end + 1);
    }
}

void ClickHouseClient::insert(std::string_view table, std::string_view columns,
                              std::string_view rows, Duration timeout) {
    const std::string answer = post(
        fmt::format("INSERT INTO {} ({}) FORMAT TabSeparated\n{}", table, columns, rows), timeout);
    if (!trimmed(answer).empty()) {  // some other web server, or an error that came late
        throw Error(complaint(http_ok, answer));
    }
}

std::string ClickHouseClient::post(std::string_view body, Duration timeout) {
    CURL* const curl = curl_.get();
    const long milliseconds = std::chrono::ceil<std::chrono::milliseconds>(timeout).count();
    std::string answer;
    char reason[CURL_ERROR_SIZE] = "";
    set_option(curl, CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(body.size()));
    set_option(curl, CURLOPT_POSTFIELDS, body.data());
    set_option(curl, CURLOPT_TIMEOUT_MS, std::max(milliseconds, 1L));  // 0 would be for ever
    set_option(curl, CURLOPT_WRITEDATA, &answer);
    set_option(curl, CURLOPT_ERRORBUFFER, reason);
    const CURLcode code = ::curl_easy_perform(curl);
    set_option(curl, CURLOPT_ERRORBUFFER, nullptr);

    if (code != CURLE_OK) {
        const std::string message = fmt::format(
            "no answer from ClickHouse at {}: {}", server_.url,
            code == CURLE_WRITE_ERROR ? "it is over 1 GiB; ask about less time" : reason);
        if (transfer_info<long>(curl, CURLINFO_REQUEST_SIZE) == 0) {
            throw ClickHouseRefusal(message);
        }
        throw Error(message);
    }
    const auto status = transfer_info<long>(curl, CURLINFO_RESPONSE_CODE);
    if (status >= http_server_error) {
        throw Error(complaint(status, answer));
    }
    if (status != http_ok) {
        throw ClickHouseRefusal(complaint(status, answer));
    }
    return answer;
}

std::string ClickHouseClient::complaint(long status, std::string_view answer) const {
    const bool repeats_password =
        !server_.password.empty() && answer.find(server_.password) != std::string_view::npos;
    const std::string_view first_line =
        trimmed(answer.substr(0, std::min(answer.find('\n'), longest_complaint)));
    return fmt::format("ClickHouse at {} answered {}{}{}{}", server_.url, status,
                       repeats_password || first_line.empty() ? "" : ": ",
                       repeats_password ? "" : first_line,
                       status == http_not_found ? "; has tusk's schema.sql been loaded?" : "");
}

}  // namespace tusk
