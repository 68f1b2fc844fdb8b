#pragma once

#include <map>
#include <optional>

#include "sink/export/sflow_encoding.h"
#include "sink/export/udp_transport.h"
#include "sink/sink.h"

namespace tusk {

struct SflowConfig {
    Endpoint collector;
    std::optional<Address> agent;  // by default, the address that the datagrams come from
    bool headers_only = false;
};

// Sends packet samples as they come, and each watched interface's counters with every window.
class SflowSink final : public Sink {
public:
    SflowSink(const SflowConfig& config, const ExportOptions& options);

    Extras extras() const override { return {.packet_samples = true}; }
    void write(const Window& window) override;
    void write_samples(const SampleBatch& batch) override;
    void finish() override { transport_.finish(); }

private:
    // sFlow has one data source for an interface, where tusk has one for each direction.
    struct DataSource {
        SflowSamplerState sampler;
        std::map<Direction, SflowSamplerState> directions;
        uint64_t counter_samples = 0;
        uint64_t batch_samples = 0;  // that are yet to be encoded
        uint64_t batch_pool = 0;     // the packets that they were drawn from
    };

    void note(const PacketSample& packet);
    Xdr encode(const PacketSample& packet);
    std::optional<InterfaceCounters> counters_of(const SourceTotals& totals);
    void send(const std::vector<Xdr>& samples, Duration span);

    std::optional<Address> agent_;
    SflowContent content_;
    size_t datagram_size_;
    UdpTransport transport_;
    Duration started_ = boot_clock();
    uint64_t datagrams_ = 0;
    std::map<uint32_t, DataSource> sources_;  // by exported interface index
    InterfaceCounters capture_;
};

}  // namespace tusk
