#pragma once

#include <string>
#include <vector>

#include <memory>
#include "sink/alerts/tracker.h"
#include "sink/alerts/webhook.h"
#include "sink/sink.h"

namespace tusk {

// Where events go. They reach the journal too whenever standard error leads there.
enum class AlertOutput : uint8_t {
    records,  // JSON on standard output
    lines,    // words on standard output
    log,      // words on standard error, as standard output has no room for them
};

class AlertSink : public Sink {
public:
    AlertSink(std::vector<AlertTracker> trackers, AlertOutput output, std::string host,
              std::unique_ptr<Webhook> webhook);

    Extras extras() const override { return {.deltas = true}; }
    void start() override;
    void write(const Window& window) override;
    void finish() override;

private:
    void announce(const AlertRule& rule, const AlertEvent& event) const;

    std::vector<AlertTracker> trackers_;
    AlertOutput output_;
    std::string host_;
    std::unique_ptr<Webhook> webhook_;  // null without --alert-url
};

}  // namespace tusk
