#pragma once

#include <memory>
#include <optional>
#include <random>

#include "sink/export/endpoint.h"
#include "sink/export/export_options.h"
#include "sink/export/ipfix_encoder.h"
#include "sink/sink.h"

namespace tusk {

struct IpfixConfig {
    Endpoint collector;
    bool over_tcp = false;
    Duration template_interval = std::chrono::seconds(1);  // over UDP
    uint64_t seed = 0;
};

// Sends each window's deltas as flow records.
class IpfixSink final : public Sink {
public:
    IpfixSink(const IpfixConfig& config, const ExportOptions& options);

    Extras extras() const override { return {.deltas = true}; }
    void write(const Window& window) override;
    void finish() override { transport_->finish(); }

private:
    void send_templates_if_due();

    IpfixConfig config_;
    size_t message_size_;
    std::unique_ptr<Transport> transport_;
    std::optional<IpfixEncoder> encoder_;
    std::mt19937_64 random_;
    Duration templates_due_{};
};

}  // namespace tusk
