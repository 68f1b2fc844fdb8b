// Trajectory sampling in run, read and top.
#include "base/error.h"
#include "cli/feature.h"
#include "cli/trajectory_flags.h"
#include "paths/output/observation_sink.h"

namespace tusk {
namespace {

class TrajectoryFeature : public Feature {
public:
    void declare(Flags& flags, Mode /*mode*/) override {
        flags.group("Packet paths");
        sampling_.declare(flags,
                          "Observe this share of packets, the same ones on every host [off]");
        flags.value("trajectory-out", "FILE", "Write the observations here, for tusk paths",
                    [this](std::string_view text) { path_ = text; });
        flags.toggle("trajectory-flows", "Keep each observation's addresses and ports",
                     with_flow_keys_);
    }

    void install(Setup& setup) override {
        if (!sampling_.has_rate()) {
            if (path_ || with_flow_keys_ || sampling_.is_used()) {
                throw UsageError("trajectory sampling needs --trajectory-rate, such as 1/1000");
            }
            return;
        }
        const bool is_exported =
            std::ranges::count(setup.sinks, "clickhouse", &NamedSink::name) > 0;
        if (!path_ && !is_exported) {
            throw UsageError("--trajectory-rate needs --trajectory-out FILE or --clickhouse URL");
        }
        setup.meter.trajectory = sampling_.finish();
        setup.meter.trajectory->with_flow_keys = with_flow_keys_;
        if (path_) {
            using Role = ObservationSink::Role;
            const Role role = setup.mode == Mode::read ? Role::batch : Role::agent;
            setup.sinks.push_back({"trajectory", std::make_unique<ObservationSink>(*path_, role)});
        }
    }

private:
    TrajectoryFlags sampling_;
    std::optional<std::string> path_;
    bool with_flow_keys_ = false;
};

// After the exports, to see whether ClickHouse takes the observations.
const FeatureRegistration trajectory_registration(70, make_feature<TrajectoryFeature>);

}  // namespace
}  // namespace tusk
