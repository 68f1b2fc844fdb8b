#pragma once

#include "sink/export/clickhouse_queue.h"
#include "sink/export/delivery_log.h"
#include "sink/export/export_options.h"
#include "sink/sink.h"
#include "source/clickhouse/insert_settings.h"

namespace tusk {

struct ClickHouseConfig {
    ClickHouseServer server;
    Duration batch_time = std::chrono::seconds(2);  // the pause between rounds of inserts
    size_t queue_bytes = 8 << 20;
    std::vector<By> groups;
};

// Inserts windows and observations in batches, and retries without making doubles.
class ClickHouseSink final : public Sink {
public:
    ClickHouseSink(const ClickHouseConfig& config, const ExportOptions& options);

    Extras extras() const override { return {.observations = true}; }
    void write(const Window& window) override;
    void write_samples(const SampleBatch& batch) override;
    void finish() override;

private:
    void send_if_due();
    bool send_round(Duration last_start, Duration deadline);
    void deliver(FleetBatch& batch, Duration deadline);
    void deliver_once(FleetBatch& batch, Duration deadline);
    void insert(const FleetBatch& batch, Duration deadline);
    bool has_landed(FleetBatch& batch, Duration deadline);

    Duration batch_time_;
    std::vector<By> groups_;
    ExportOptions options_;
    ClickHouseClient client_;
    InsertSettings settings_;
    FleetRowMaker maker_;
    FleetQueue queue_;
    DeliveryLog log_{"clickhouse", "rows"};
    Duration round_start_{};
    Duration next_round_{};
    // For each table, until when it is taken to lack what upgrade.sql adds.
    std::array<Duration, enum_names<FleetTable>.size()> old_until_{};
    bool has_asked_for_upgrade_ = false;
    bool is_failing_ = false;
};

}  // namespace tusk
