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
    void declare(Flags& flags, Mode /*mode*/) override {
        flags.group("Alerts");
        flags.repeated("alert", "RULE",
                       "[NAME:] bits|packets|share|new-flows > LEVEL [per KEY] [for TIME] "
                       "[clear LEVEL] [where FILTER], as in 'bits > 100M per dst/24 for 10s'",
                       [this](std::string_view text) { rules_.push_back(AlertRule::parse(text)); });
    }

    void install(Setup& setup) override {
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
                {"alerts", std::make_unique<AlertSink>(std::move(trackers), alert_output(setup),
                                                       setup.host)});
        }
    }

private:
    std::vector<AlertRule> rules_;
};

const FeatureRegistration alerts_registration(45, make_feature<AlertsFeature>);

}  // namespace
}  // namespace tusk
