#include "sink/alerts/webhook.h"

#include <fmt/core.h>
#include "base/curl.h"

namespace tusk {
namespace {

constexpr Duration post_timeout = std::chrono::seconds(5);
constexpr Duration first_pause = std::chrono::seconds(1);  // it doubles with each attempt
constexpr unsigned most_attempts = 6;
constexpr size_t most_queued = 256;
constexpr Duration time_to_finish = std::chrono::seconds(2);

size_t discard_answer(const char* /*data*/, size_t /*one*/, size_t size, void* /*unused*/) {
    return size;
}

// libcurl asks at least once a second, and gives the transfer up on a yes.
int is_past_deadline(void* deadline, curl_off_t /*unused*/, curl_off_t /*unused*/,
                     curl_off_t /*unused*/, curl_off_t /*unused*/) {
    return boot_clock() >= static_cast<std::atomic<Duration>*>(deadline)->load() ? 1 : 0;
}

bool is_transient(long status) {
    constexpr long request_timeout = 408;
    constexpr long too_many_requests = 429;
    return status / 100 == 5 || status == request_timeout || status == too_many_requests;
}

}  // namespace

WebhookConfig WebhookConfig::parse(std::string_view url) {
    const CurlUrl parts = parse_web_url(url);
    if (!parts) {
        throw UsageError("this is not a URL such as https://alerts.example.com/tusk");
    }
    return {std::string(url), url_part(parts.get(), CURLUPART_HOST).value_or("")};
}

Webhook::~Webhook() {
    stop_at(boot_clock());
}

void Webhook::start() {
    worker_ = std::thread([this] { work(); });
}

void Webhook::post(std::string record) {
    const std::lock_guard lock(mutex_);
    queue_.push_back(std::move(record));
    if (queue_.size() > most_queued) {
        queue_.pop_front();
        log_.lost(1);
        log_.failed("the queue is full, so the oldest alerts go");
    }
    changed_.notify_all();
}

void Webhook::finish() {
    stop_at(boot_clock() + time_to_finish);
    log_.lost(queue_.size());
    log_.finish(false);
}

void Webhook::stop_at(Duration deadline) {
    if (worker_.joinable()) {
        std::unique_lock lock(mutex_);
        deadline_ = deadline;
        changed_.notify_all();
        lock.unlock();
        worker_.join();
    }
}

void Webhook::work() {
    std::unique_lock lock(mutex_);
    for (;;) {
        changed_.wait(lock, [this] { return !queue_.empty() || is_finishing(); });
        if (queue_.empty() || boot_clock() >= deadline_.load()) {
            return;
        }
        const std::string record = std::move(queue_.front());
        queue_.pop_front();
        deliver(record, lock) ? log_.succeeded() : log_.lost(1);
    }
}

bool Webhook::deliver(const std::string& record, std::unique_lock<std::mutex>& lock) {
    Duration pause = first_pause;
    for (unsigned attempt = 1;; ++attempt, pause *= 2) {
        const bool is_last = attempt == most_attempts || is_finishing();
        lock.unlock();
        const Outcome outcome = send(record);
        lock.lock();
        if (outcome.complaint.empty()) {
            return true;
        }
        log_.failed(outcome.complaint);
        if (outcome.is_final || is_last) {
            return false;
        }
        changed_.wait_for(lock, pause, [this] { return is_finishing(); });
    }
}

Webhook::Outcome Webhook::send(const std::string& record) try {
    const Curl handle = open_curl(config_.url);
    CURL* const curl = handle.get();
    const std::unique_ptr<curl_slist, void (*)(curl_slist*)> headers(
        ::curl_slist_append(nullptr, "Content-Type: application/json"), ::curl_slist_free_all);
    set_post(curl, record, std::min(post_timeout, deadline_.load() - boot_clock()));
    set_option(curl, CURLOPT_HTTPHEADER, headers.get());
    set_option(curl, CURLOPT_WRITEFUNCTION, &discard_answer);
    set_option(curl, CURLOPT_NOPROGRESS, 0L);
    set_option(curl, CURLOPT_XFERINFOFUNCTION, &is_past_deadline);
    set_option(curl, CURLOPT_XFERINFODATA, &deadline_);
    if (const CURLcode code = ::curl_easy_perform(curl); code != CURLE_OK) {
        const bool is_late = code == CURLE_ABORTED_BY_CALLBACK;
        return {fmt::format("no answer from {}: {}", config_.host,
                            ::curl_easy_strerror(is_late ? CURLE_OPERATION_TIMEDOUT : code)),
                false};
    }
    const auto status = transfer_info<long>(curl, CURLINFO_RESPONSE_CODE);
    if (status / 100 == 2) {
        return {};
    }
    return {fmt::format("{} answered {}", config_.host, status), !is_transient(status)};
} catch (const Error& error) {
    return {error.what()};
}

}  // namespace tusk
