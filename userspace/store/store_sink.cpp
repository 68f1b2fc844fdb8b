#include "store/store_sink.h"

#include <fmt/core.h>

#include <utility>

#include "base/human.h"
#include "base/log.h"
#include "base/losses.h"
#include "format/window_words.h"
#include "store/schema.h"
#include "store/window_codec.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t page_size = 4096;
constexpr size_t backlog_limit = 8 << 20;  // hours of ordinary windows
constexpr auto usual_patience = 250ms;
constexpr auto last_patience = 2s;
constexpr auto retry_pause = 500ms;

// The size at which the write-ahead log is folded into the file.
uint64_t log_limit(uint64_t max_size) {
    constexpr uint64_t usual = 4 << 20;
    return max_size == 0 ? usual : std::min(usual, max_size / 16);
}

// What is left for the file beside the log, which overshoots by a transaction, and its index.
int64_t page_limit(uint64_t max_size) {
    const uint64_t others = 2 * log_limit(max_size) + 16 * page_size;
    return static_cast<int64_t>((max_size - std::min(max_size, others)) / page_size);
}

}  // namespace

StoreSink::StoreSink(StoreConfig config) : config_(std::move(config)), patience_(usual_patience) {
    count_loss("store", "windows", 0);
    try {
        connection();
    } catch (const DatabaseError& error) {
        if (!error.may_pass()) {
            throw;
        }
        note_failure(error);
    }
}

void StoreSink::write(const Window& window) {
    Window kept = window;
    keep_top(kept, config_.top, config_.sort);
    backlog_.push_back({window.start, window.end, window.host, window.exact, window.totals,
                        encode_window(std::move(kept))});
    backlog_bytes_ += backlog_.back().detail.size();
    if (boot_clock() >= next_try_) {
        flush();
    }
    for (; backlog_bytes_ > backlog_limit && backlog_.size() > 1; backlog_.pop_front()) {
        backlog_bytes_ -= backlog_.front().detail.size();
        count_loss("store", "windows", 1);
        if (lost_++ == 0) {
            log_warning("too many windows wait for the store; the oldest are being dropped");
        }
    }
}

void StoreSink::finish() {
    patience_ = last_patience;
    flush();
    store_.reset();
    count_loss("store", "windows", backlog_.size());
    lost_ += backlog_.size();
    if (lost_ == 0) {
        return;
    }
    const std::string loss = fmt::format(
        "could not store {} in {}", counted(static_cast<double>(lost_), "window"), config_.path);
    if (config_.must_keep_all) {
        throw Error(loss);
    }
    log_warning(loss);
}

Database& StoreSink::connection() {
    if (store_ && store_->has_moved()) {
        log_warning("the store " + config_.path + " was moved or deleted; starting a new one");
        store_.reset();
    }
    if (!store_) {
        Database store = open_store_to_write(config_.path, patience_);
        const uint64_t limit = log_limit(config_.max_size);
        store.execute(fmt::format("PRAGMA wal_autocheckpoint = {}; PRAGMA journal_size_limit = {}",
                                  limit / page_size, limit));
        store_ = std::move(store);
    }
    store_->set_patience(patience_);
    return *store_;
}

void StoreSink::flush() {
    try {
        for (; !backlog_.empty(); backlog_.pop_front()) {
            commit(backlog_.front());
            backlog_bytes_ -= backlog_.front().detail.size();
        }
    } catch (const Error& error) {
        note_failure(error);
        return;
    }
    if (!std::exchange(failure_, "").empty()) {
        log_note("writing to the store " + config_.path + " has resumed");
    }
}

void StoreSink::commit(const Row& row) {
    Database& store = connection();
    Transaction transaction(store);
    Statement(store,
              "INSERT INTO windows (start_ns, end_ns, host, exact, packets, bytes, detail) "
              "VALUES (?, ?, ?, ?, ?, ?, ?)")
        .bind(row.start)
        .bind(row.end)
        .bind_text(row.host)
        .bind(row.exact ? 1 : 0)
        .bind(static_cast<int64_t>(row.totals.packets))
        .bind(static_cast<int64_t>(row.totals.bytes))
        .bind_blob(row.detail)
        .step();
    make_room(store, row.end);
    transaction.commit();
}

// Spares the row just written, so that ids never fall.
void StoreSink::make_room(Database& store, WallTime newest) {
    if (config_.retain > Duration::zero()) {
        // A capture from last year ages by its own clock, and one from the future by ours.
        const WallTime now = std::min<WallTime>(newest, std::chrono::system_clock::now());
        Statement(store, "DELETE FROM windows WHERE end_ns <= ? AND id != last_insert_rowid()")
            .bind(now - config_.retain)
            .step();
    }
    if (config_.max_size == 0) {
        return;
    }
    const int64_t limit = page_limit(config_.max_size);
    const int64_t pages = store.query_integer("PRAGMA page_count");
    while (pages - store.query_integer("PRAGMA freelist_count") > limit &&
           store.query_integer("DELETE FROM windows WHERE id = (SELECT id FROM windows WHERE id != "
                               "last_insert_rowid() ORDER BY end_ns LIMIT 1) RETURNING 1") == 1) {
        if (!std::exchange(told_of_size_, true)) {
            log_note(fmt::format("the store has reached {}; its oldest windows now make room",
                                 human_memory(static_cast<double>(config_.max_size))));
        }
    }
    if (pages > limit) {
        store.execute(fmt::format("PRAGMA incremental_vacuum({})", pages - limit));
    }
}

void StoreSink::note_failure(const Error& error) {
    if (std::exchange(failure_, error.what()) != error.what()) {
        log_warning(failure_ + "; windows wait in memory until it can be written");
    }
    next_try_ = boot_clock() + retry_pause;
}

}  // namespace tusk
