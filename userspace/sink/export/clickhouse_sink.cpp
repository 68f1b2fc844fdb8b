#include "sink/export/clickhouse_sink.h"

#include <algorithm>
#include <utility>
#include "base/log.h"

namespace tusk {
namespace {

constexpr int rounds_at_the_end = 3;
constexpr Duration between_looks_for_upgrade = std::chrono::minutes(1);
// A server that cannot say whether rows have landed holds them up for this many rounds.
constexpr int most_failed_checks = 10;

bool asks_for_upgrade(FleetTable table, const ClickHouseError& error) {
    constexpr int no_such_column_in_table = 16;
    constexpr int unknown_table = 60;
    return (table == FleetTable::elephants && error.code() == no_such_column_in_table) ||
           (table == FleetTable::groups && error.code() == unknown_table);
}

}  // namespace

ClickHouseSink::ClickHouseSink(const ClickHouseConfig& config, const ExportOptions& options)
    : batch_time_(config.batch_time),
      groups_(config.groups),
      options_(options),
      client_(config.server),
      queue_(config.queue_bytes) {}

void ClickHouseSink::write(const Window& window) {
    queue_.push(FleetTable::windows, maker_.windows(window));
    queue_.push(FleetTable::elephants, maker_.elephants(window));
    queue_.push(FleetTable::groups, maker_.groups(window, groups_));
    queue_.push(FleetTable::bins, maker_.bins(window));
    send_if_due();
}

void ClickHouseSink::write_samples(const SampleBatch& batch) {
    const FleetRows observations = maker_.observations(batch);
    queue_.push(FleetTable::observations, observations, maker_.gaps(batch));
    send_if_due();
}

void ClickHouseSink::finish() {
    Duration deadline = Duration::max();
    if (options_.live) {
        // A round that failed a moment ago has already had some of the time that a stop may take.
        const Duration now = boot_clock();
        const Duration since = is_failing_ && now < next_round_ ? round_start_ : now;
        deadline = std::max(since + options_.timeout, now + options_.timeout / 3);
    }
    for (int round = 0; round < rounds_at_the_end; ++round) {
        send_round(deadline, deadline);
    }
    log_.lost(queue_.rows());
    log_.finish(!options_.live);
}

void ClickHouseSink::send_if_due() {
    const Duration now = boot_clock();
    if (queue_.rows() > 0 && (now >= next_round_ || (!is_failing_ && queue_.has_full_batch()))) {
        round_start_ = now;
        // Live, every request of a round gets at least half of the timeout.
        is_failing_ = options_.live
                          ? !send_round(now + options_.timeout / 2, now + options_.timeout)
                          : !send_round(Duration::max(), Duration::max());
        next_round_ = boot_clock() + batch_time_;
    }
    if (const uint64_t dropped = queue_.trim(); dropped > 0) {
        log_.lost(dropped);
        log_.failed("the queue is full, so the oldest rows go; see --clickhouse-queue");
    }
}

// Sends batches until none is left, one fails, or it is too late to start another.
bool ClickHouseSink::send_round(Duration last_start, Duration deadline) {
    for (Duration now = boot_clock(); now < last_start; now = boot_clock()) {
        FleetBatch* const batch = queue_.next();
        if (batch == nullptr) {
            log_.succeeded();
            break;
        }
        try {
            deliver(*batch, std::min(deadline, now + options_.timeout));
        } catch (const Error& error) {
            log_.failed(error.what());
            return false;
        }
        queue_.delivered();
    }
    return true;
}

// A server closes an idle connection when it likes. If an insert meets that, nothing is wrong.
void ClickHouseSink::deliver(FleetBatch& batch, Duration deadline) {
    try {
        deliver_once(batch, deadline);
    } catch (const ClickHouseError& error) {
        if (error.kind() != ClickHouseError::Kind::hung_up) {
            throw;
        }
        deliver_once(batch, deadline);
    }
}

void ClickHouseSink::deliver_once(FleetBatch& batch, Duration deadline) {
    if (batch.rows.count == 0 || (batch.may_have_landed && has_landed(batch, deadline))) {
        return;
    }
    settings_.learn(client_, deadline);
    try {
        insert(batch, deadline);
    } catch (const ClickHouseError& error) {
        batch.may_have_landed =
            batch.may_have_landed || error.kind() != ClickHouseError::Kind::unsent;
        settings_.forget();
        throw;
    }
}

// Tables of the first release go on getting all that they have columns for.
void ClickHouseSink::insert(const FleetBatch& batch, Duration deadline) {
    const std::string_view table = name_of(batch.table);
    const std::string settings = settings_.parameters(batch.rows.text.size());
    if (Duration& old_until = old_until_.at(static_cast<size_t>(batch.table));
        boot_clock() >= old_until) {
        try {
            return client_.insert(table, columns_of(batch.table), batch.rows.text, settings,
                                  deadline - boot_clock());
        } catch (const ClickHouseError& error) {
            if (!asks_for_upgrade(batch.table, error)) {
                throw;
            }
        }
        old_until = boot_clock() + between_looks_for_upgrade;
        if (!std::exchange(has_asked_for_upgrade_, true)) {
            log_warning(
                "the ClickHouse tables have no place for groups, owners' names and TCP figures, "
                "which are left out until clickhouse/upgrade.sql has been run");
        }
    }
    if (batch.table == FleetTable::elephants) {
        client_.insert(table, columns_of(batch.table, false),
                       without_later_columns(batch.rows.text), settings, deadline - boot_clock());
    }
}

// Asking spares the table even a passing double. Where the answer is not to be had, or only a part
// has landed, the rows' identities still make the two copies one.
bool ClickHouseSink::has_landed(FleetBatch& batch, Duration deadline) {
    std::string stored;
    try {
        client_.select(
            maker_.count_query(batch.table, batch.rows),
            [&](std::span<const std::string> fields) { stored = fields.front(); },
            deadline - boot_clock());
    } catch (const ClickHouseError& error) {
        if (!error.was_answered() || (error.kind() == ClickHouseError::Kind::failed &&
                                      ++batch.failed_checks <= most_failed_checks)) {
            throw;
        }
        return false;  // as for a user who may only insert
    }
    return stored == std::to_string(batch.rows.count);
}

}  // namespace tusk
