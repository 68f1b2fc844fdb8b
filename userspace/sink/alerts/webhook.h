#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <string>
#include <thread>
#include "base/time.h"
#include "sink/export/delivery_log.h"

namespace tusk {

struct WebhookConfig {
    std::string url;
    std::string host;  // for messages: the rest of such a URL is often a secret

    // Throws UsageError.
    static WebhookConfig parse(std::string_view url);
};

// Posts JSON records in order, from a thread of its own. A full queue loses its oldest.
class Webhook {
public:
    explicit Webhook(WebhookConfig config) : config_(std::move(config)) {}
    ~Webhook();

    void start();
    // Never waits for the server.
    void post(std::string record);
    // Gives what is queued a last moment, and sums up the losses.
    void finish();

private:
    struct Outcome {
        std::string complaint;  // empty if the record was taken
        bool is_final = true;
    };

    bool is_finishing() const { return deadline_.load() != Duration::max(); }
    void work();
    bool deliver(const std::string& record, std::unique_lock<std::mutex>& lock);
    Outcome send(const std::string& record);
    void stop_at(Duration deadline);

    const WebhookConfig config_;
    std::atomic<Duration> deadline_ = Duration::max();
    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::string> queue_;
    DeliveryLog log_{"alert-url", "alerts"};
    std::thread worker_;
};

}  // namespace tusk
