#include "base/curl.h"

#include <algorithm>

namespace tusk {

Curl open_curl(const std::string& url) {
    constexpr long connect_timeout_seconds = 10;
    Curl handle(::curl_easy_init(), ::curl_easy_cleanup);
    CURL* const curl = handle.get();
    set_option(curl, CURLOPT_URL, url.c_str());
    set_option(curl, CURLOPT_USERAGENT, "tusk/" TUSK_VERSION);
    set_option(curl, CURLOPT_PROXY, "");  // whatever http_proxy and its kin say
    // On a reused connection that dies unanswered, libcurl would send the request again by itself.
    set_option(curl, CURLOPT_FORBID_REUSE, 1L);
    set_option(curl, CURLOPT_CONNECTTIMEOUT, connect_timeout_seconds);
    set_option(curl, CURLOPT_NOSIGNAL, 1L);
    set_option(curl, CURLOPT_QUICK_EXIT, 1L);  // do not wait out a name lookup that timed out
    return handle;
}

void set_post(CURL* curl, std::string_view body, Duration timeout) {
    const long milliseconds = std::chrono::ceil<std::chrono::milliseconds>(timeout).count();
    set_option(curl, CURLOPT_POSTFIELDSIZE_LARGE, static_cast<curl_off_t>(body.size()));
    set_option(curl, CURLOPT_POSTFIELDS, body.data());
    set_option(curl, CURLOPT_TIMEOUT_MS, std::max(milliseconds, 1L));  // 0 would be for ever
}

CurlUrl parse_web_url(std::string_view text) {
    CurlUrl url(::curl_url(), ::curl_url_cleanup);
    const bool parsed =
        ::curl_url_set(url.get(), CURLUPART_URL, std::string(text).c_str(), 0) == CURLUE_OK;
    if (const auto scheme = url_part(url.get(), CURLUPART_SCHEME);
        !parsed || (scheme != "http" && scheme != "https")) {
        url.reset();
    }
    return url;
}

std::optional<std::string> url_part(CURLU* url, CURLUPart part, unsigned flags) {
    char* text = nullptr;
    if (::curl_url_get(url, part, &text, flags) != CURLUE_OK) {
        return std::nullopt;
    }
    const std::unique_ptr<char, decltype(&::curl_free)> owner(text, ::curl_free);
    return text;
}

}  // namespace tusk
