// The flags that ask for more about the traffic's shape: per-size counts and lifetimes.
#include "base/error.h"
#include "base/quantities.h"
#include "cli/feature.h"

namespace tusk {
namespace {

constexpr uint64_t most_size_counts = 4096;

Duration parse_probe_interval(std::string_view text) {
    const Duration interval = parse_duration(text);
    if (interval < std::chrono::milliseconds(10) || interval > std::chrono::hours(24)) {
        throw UsageError("probes can be from 10ms to 1d apart");
    }
    return interval;
}

class ShapeFeature : public Feature {
public:
    void declare(Flags& flags, Mode /*mode*/) override {
        flags.group("Sizes and lifetimes");
        flags.value("size-counts", "N", "Also count the flows of each size from 1 to N packets",
                    [this](std::string_view text) {
                        size_counts_ = uint32_t(parse_count(text, 0, most_size_counts));
                    });
        flags.choice<LifetimeMethod>("lifetimes", "Measure how long flows live; u-ride is the best",
                                     method_);
        flags.value(
            "probe-interval", "TIME",
            "Time between looks at the flows; shorter flows are not seen [1s]",
            [this](std::string_view text) { probe_interval_ = parse_probe_interval(text); });
        flags.value("lifetime-subsample", "P", "Follow only this share of the flows [1]",
                    [this](std::string_view text) { subsample_ = parse_probability(text); });
        flags.value("snapshot-rate", "P", "For u-ride: the chance that a probe is a snapshot [1]",
                    [this](std::string_view text) { snapshot_rate_ = parse_probability(text); });
    }

    void install(Setup& setup) override {
        setup.meter.size_counts = size_counts_;
        if (snapshot_rate_ && method_ != LifetimeMethod::u_ride) {
            throw UsageError("--snapshot-rate needs --lifetimes u-ride");
        }
        if (!method_) {
            if (probe_interval_ || subsample_) {
                throw UsageError("--probe-interval and --lifetime-subsample need --lifetimes");
            }
            return;
        }
        LifetimeConfig config{.method = *method_};
        config.probe_interval = probe_interval_.value_or(config.probe_interval);
        config.subsample = subsample_.value_or(config.subsample);
        config.snapshot_rate = snapshot_rate_.value_or(config.snapshot_rate);
        setup.meter.lifetimes = config;
    }

private:
    uint32_t size_counts_ = 0;
    std::optional<LifetimeMethod> method_;
    std::optional<Duration> probe_interval_;
    std::optional<double> subsample_;
    std::optional<double> snapshot_rate_;
};

const FeatureRegistration shape_registration(5, make_feature<ShapeFeature>);

}  // namespace
}  // namespace tusk
