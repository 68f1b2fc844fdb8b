#include "source/clickhouse/client.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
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
constexpr long http_request_timeout = 408;
constexpr long http_too_many_requests = 429;
constexpr long http_server_error = 500;
constexpr int access_denied_code = 497;  // which some releases send under 500

// When a kept connection breaks unanswered, libcurl sends the request again on a new one. It asks
// before each time, and this forbids the second for a request that may have had its effect.
struct Sendings {
    bool may_repeat = false;
    int asked = 0;

    static int allow(void* self, char* /*address*/, char* /*own_address*/, int /*port*/,
                     int /*own_port*/) {
        auto& sendings = *static_cast<Sendings*>(self);
        return ++sendings.asked == 1 || sendings.may_repeat ? CURL_PREREQFUNC_OK
                                                            : CURL_PREREQFUNC_ABORT;
    }
};

ClickHouseError::Kind kind_of_silence(CURLcode code, const Sendings& sendings) {
    using Kind = ClickHouseError::Kind;
    if (code == CURLE_ABORTED_BY_CALLBACK) {
        return Kind::hung_up;
    }
    return sendings.asked > 0 ? Kind::unanswered : Kind::unsent;
}

ClickHouseError::Kind kind_of_answer(long status, int code) {
    const bool may_pass = status == http_request_timeout || status == http_too_many_requests ||
                          (status >= http_server_error && code != access_denied_code);
    return may_pass ? ClickHouseError::Kind::failed : ClickHouseError::Kind::refused;
}

int error_code_in(std::string_view answer) {
    constexpr std::string_view label = "Code: ";
    int code = 0;
    if (const size_t at = answer.find(label); at != std::string_view::npos) {
        std::from_chars(answer.data() + at + label.size(), answer.data() + answer.size(), code);
    }
    return code;
}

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
    request_url_ = fmt::format("{}?database={}&wait_end_of_query=1", server_.url,
                               url_escaped(curl, server_.database));
    set_option(curl, CURLOPT_FORBID_REUSE, 0L);
    set_option(curl, CURLOPT_PREREQFUNCTION, &Sendings::allow);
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
    post("", fmt::format("{}\nFORMAT TabSeparated", query), timeout, [&](std::string_view line) {
        fields.clear();
        for (const std::string_view field : split(line, '\t')) {
            fields.push_back(unescaped_field(field));
        }
        receive(fields);
    });
}

void ClickHouseClient::insert(std::string_view table, std::string_view columns,
                              std::string_view rows, std::string_view settings, Duration timeout) {
    // The server runs no two queries of one id at once, so a retry cannot overtake the first try.
    post(fmt::format("&query_id=tusk-{:016x}{}", std::hash<std::string_view>()(rows), settings),
         fmt::format("INSERT INTO {} ({}) FORMAT TabSeparated\n{}", table, columns, rows), timeout,
         nullptr);
}

void ClickHouseClient::post(std::string_view parameters, std::string_view body, Duration timeout,
                            const std::function<void(std::string_view)>& receive) {
    CURL* const curl = curl_.get();
    Answer answer{.curl = curl, .receive = receive};
    char reason[CURL_ERROR_SIZE] = "";
    Sendings sendings{.may_repeat = receive != nullptr};
    set_option(curl, CURLOPT_URL, (request_url_ + std::string(parameters)).c_str());
    set_post(curl, body, timeout);
    set_option(curl, CURLOPT_PREREQDATA, &sendings);
    set_option(curl, CURLOPT_WRITEDATA, &answer);
    set_option(curl, CURLOPT_ERRORBUFFER, reason);
    const CURLcode code = ::curl_easy_perform(curl);
    set_option(curl, CURLOPT_ERRORBUFFER, nullptr);

    if (answer.failure) {
        std::rethrow_exception(answer.failure);
    }
    if (code != CURLE_OK) {
        const ClickHouseError::Kind kind = kind_of_silence(code, sendings);
        throw ClickHouseError(
            kind, fmt::format("no answer from ClickHouse at {}: {}", server_.url,
                              kind == ClickHouseError::Kind::hung_up ? "it hung up" : reason));
    }
    // Text left over under a 200 comes from some other web server, or is an error that came late.
    const auto status = transfer_info<long>(curl, CURLINFO_RESPONSE_CODE);
    if (status != http_ok || !trimmed(answer.text).empty()) {
        const int number = error_code_in(answer.text);
        throw ClickHouseError(kind_of_answer(status, number), complaint(status, answer.text),
                              number);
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
