#pragma once

#include <curl/curl.h>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include "base/error.h"
#include "base/time.h"

namespace tusk {

using Curl = std::unique_ptr<void, void (*)(void*)>;
using CurlUrl = std::unique_ptr<CURLU, void (*)(CURLU*)>;

// A handle that talks only to this URL: it uses no proxy, follows no redirect and verifies TLS.
Curl open_curl(const std::string& url);
// `body` must outlast the transfer.
void set_post(CURL* curl, std::string_view body, Duration timeout);

template <typename Value>
void set_option(CURL* curl, CURLoption option, Value value) {
    if (const CURLcode code = ::curl_easy_setopt(curl, option, value); code != CURLE_OK) {
        throw Error(std::string("cannot set up libcurl: ") + ::curl_easy_strerror(code));
    }
}

template <typename Value>
Value transfer_info(CURL* curl, CURLINFO what) {
    Value value{};
    ::curl_easy_getinfo(curl, what, &value);
    return value;
}

// Null unless it is a URL of http or https.
CurlUrl parse_web_url(std::string_view text);
std::optional<std::string> url_part(CURLU* url, CURLUPart part, unsigned flags = 0);

}  // namespace tusk
