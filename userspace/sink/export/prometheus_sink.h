#pragma once

#include <memory>

#include "sink/export/endpoint.h"
#include "sink/export/metrics.h"
#include "sink/sink.h"

namespace prometheus {
class Exposer;
}

namespace tusk {

// Serves /metrics over HTTP.
class PrometheusSink final : public Sink {
public:
    // Throws Error if the port cannot be had, so that tusk stops before it attaches to anything.
    PrometheusSink(const Endpoint& listener, const MetricsConfig& config);
    ~PrometheusSink() override;

    void start() override;
    void write(const Window& window) override { metrics_->add(window); }

private:
    Endpoint listener_;
    std::shared_ptr<Metrics> metrics_;
    std::unique_ptr<prometheus::Exposer> server_;
};

}  // namespace tusk
