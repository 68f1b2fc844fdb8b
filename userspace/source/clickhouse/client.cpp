#include "source/clickhouse/client.h"

#include <fmt/core.h>

#include <algorithm>
#include <exception>
#include <vector>

#include "base/curl.h"
#include "base/text.h"

namespace tusk {
namespace {

constexpr size_t longest_line = 16 << 20;
constexpr size_t longest_complaint = 200;
constexpr long http_ok = 200;
constexpr long http_not_found = 404;
constexpr long http_server_error = 500;

// An answer on its way in: the lines of a good one are passed on, and any other is kept.
struct Answer {
    CURL* curl = nullptr;
    const std::function<void(std::string_view)>& receive;
    std::string text;
    std::exception_ptr failure;  // which must not unwind through libcurl

    void pass_on_lines() {
        size_t start = 0;
        for (size_t end = 0; (end = text.find('\n', start)) != std::string::npos; start = end + 1) {
            receive(std::string_view(text).substr(start, end - start));
        }
        text.erase(0, start);
    }

    static size_t take(const char* data, size_t /*one*/, size_t size, void* self) {
        auto& answer = *static_cast<Answer*>(self);
        try {
            answer.text.append(data, size);
            if (answer.receive &&
                transfer_info<long>(answer.curl, CURLINFO_RESPONSE_CODE) == http_ok) {
                answer.pass_on_lines();
            }
        } catch (...) {
            answer.failure = std::current_exception();
        }
        return answer.failure || answer.text.size() > longest_line ? 0 : size;
    }
};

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
    : server_(std::move(server)), curl_(open_curl(server_.url)) {
    CURL* const curl = curl_.get();
    // Without wait_end_of_query, an error in mid-answer would come under the status 200.
    const std::string url = fmt::format("{}?database={}&wait_end_of_query=1", server_.url,
                                        url_escaped(curl, server_.database));
    set_option(curl, CURLOPT_URL, url.c_str());
    set_option(curl, CURLOPT_USERNAME, server_.user.c_str());
    set_option(curl, CURLOPT_PASSWORD, server_.password.c_str());
    set_option(curl, CURLOPT_WRITEFUNCTION, &Answer::take);
    if (std::string& pem = server_.trusted_certificates; !pem.empty()) {
        curl_blob certificates{.data = pem.data(), .len = pem.size(), .flags = CURL_BLOB_COPY};
        set_option(curl, CURLOPT_CAINFO_BLOB, &certificates);
        set_option(curl, CURLOPT_CAPATH, nullptr);
    }
}

void ClickHouseClient::select(std::string_view query, const RowReceiver& receive,
                              Duration timeout) {
    std::vector<std::string> fields;
    post(fmt::format("{}\nFORMAT TabSeparated", query), timeout, [&](std::string_view line) {
        fields.clear();
        for (const std::string_view field : split(line, '\t')) {
            fields.push_back(unescaped_field(field));
        }
        receive(fields);
    });
}

void ClickHouseClient::insert(std::string_view table, std::string_view columns,
                              std::string_view rows, Duration timeout) {
    post(fmt::format("INSERT INTO {} ({}) FORMAT TabSeparated\n{}", table, columns, rows), timeout,
         nullptr);
}

void ClickHouseClient::post(std::string_view body, Duration timeout,
                            const std::function<void(std::string_view)>& receive) {
    using Kind = ClickHouseError::Kind;
    CURL* const curl = curl_.get();
    Answer answer{.curl = curl, .receive = receive};
    char reason[CURL_ERROR_SIZE] = "";
    set_post(curl, body, timeout);
    set_option(curl, CURLOPT_WRITEDATA, &answer);
    set_option(curl, CURLOPT_ERRORBUFFER, reason);
    const CURLcode code = ::curl_easy_perform(curl);
    set_option(curl, CURLOPT_ERRORBUFFER, nullptr);

    if (answer.failure) {
        std::rethrow_exception(answer.failure);
    }
    if (code != CURLE_OK) {
        const bool was_sent = transfer_info<long>(curl, CURLINFO_REQUEST_SIZE) > 0;
        throw ClickHouseError(
            was_sent ? Kind::unanswered : Kind::unsent,
            fmt::format("no answer from ClickHouse at {}: {}", server_.url, reason));
    }
    // Text left over under a 200 comes from some other web server, or is an error that came late.
    const auto status = transfer_info<long>(curl, CURLINFO_RESPONSE_CODE);
    if (status != http_ok || !trimmed(answer.text).empty()) {
        const bool refused = status > http_ok && status < http_server_error;
        throw ClickHouseError(refused ? Kind::refused : Kind::failed,
                              complaint(status, answer.text));
    }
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
