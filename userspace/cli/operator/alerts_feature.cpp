#include "base/error.h"
#include "cli/feature.h"
#include "sink/alerts/alert_sink.h"

namespace tusk {
namespace {

AlertOutput alert_output(const Setup& setup) {
    if (setup.format == Format::json) {
        return AlertOutput::records;
    }
    return setup.format == Format::table && setup.mode != Mode::top ? AlertOutput::lines
                                                                    : AlertOutput::log;
}

class AlertsFeature : public Feature {
public:
    void declare(Flags& flags, Mode mode) override {
        flags.group("Alerts");
        flags.repeated("alert", "RULE",
                       "[NAME:] bits|packets|share|new-flows|peak > LEVEL [per KEY] [for TIME] "
                       "[clear LEVEL] [where FILTER], as in 'bits > 100M per dst/24 for 10s'",
                       [this](std::string_view text) { rules_.push_back(AlertRule::parse(text)); });
        if (mode != Mode::read) {
            flags.value("alert-url", "URL", "POST each alert's JSON record there",
                        [this](std::string_view text) { webhook_ = WebhookConfig::parse(text); });
        }
    }

    void install(Setup& setup) override {
        if (webhook_ && rules_.empty()) {
            throw UsageError("--alert-url has nothing to post; add an --alert");
        }
        std::vector<AlertTracker> trackers;
        for (const AlertRule& rule : rules_) {
            rule.require_visible_under(setup.meter.grouping);
            setup.meter.deltas |= rule.needs_deltas();
            if (rule.by) {
                require_summable(*rule.by, setup);
                setup.needs_breakdown = true;
            }
            trackers.emplace_back(rule, setup.interval);
        }
        if (!trackers.empty()) {
            setup.sinks.push_back(
                {"alerts", std::make_unique<AlertSink>(
                               std::move(trackers), alert_output(setup), setup.host,
                               webhook_ ? std::make_unique<Webhook>(*webhook_) : nullptr)});
        }
    }

private:
    std::vector<AlertRule> rules_;
    std::optional<WebhookConfig> webhook_;
};

const FeatureRegistration alerts_registration(45, make_feature<AlertsFeature>);

}  // namespace
}  // namespace tusk
