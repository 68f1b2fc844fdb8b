#include "store/store_sink.h"

#include <fmt/core.h>

#include <utility>

#include "base/human.h"
#include "base/log.h"
#include "base/losses.h"
#include "format/window_words.h"
#include "store/schema.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

constexpr uint64_t page_size = 4096;
constexpr size_t backlog_limit = 32 << 20;  // an hour or more of a busy host
// For each window written, so that a store of version 1 catches up without holding up the new ones.
constexpr size_t summaries_at_once = 32;
constexpr size_t windows_between_looks = 64;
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
    const uint64_t others = 2 * log_limit(max_size) + 20 * page_size;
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
    backlog_.push_back(WindowRow::of(std::move(kept)));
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
        if (until_summary_ == 0) {
            summarise(config_.must_keep_all ? SIZE_MAX : summaries_at_once);
        }
    } catch (const Error& error) {
        note_failure(error);
        return;
    }
    if (!std::exchange(failure_, "").empty()) {
        log_note("writing to the store " + config_.path + " has resumed");
    }
}

void StoreSink::commit(const WindowRow& row) {
    Database& store = connection();
    Transaction transaction(store);
    row.insert(store);
    expire(row.end);
    make_room();
    transaction.commit();
    const int64_t span = row.start.time_since_epoch() / summary_spans.front();
    until_summary_ =
        std::exchange(latest_span_, span) != span || until_summary_ == 0 ? 0 : until_summary_ - 1;
}

Summaries StoreSink::summaries() {
    return {store_.value(), config_.max_size, config_.retain, config_.sort};
}

void StoreSink::summarise(size_t most) {
    for (size_t made = 0; made < most; ++made) {
        Transaction transaction(connection());
        if (!summaries().add_next()) {
            until_summary_ = windows_between_looks;
            return;
        }
        make_room();
        transaction.commit();
    }
}

// This and `make_room` spare the newest row, so that ids never fall.
void StoreSink::expire(WallTime newest) {
    if (config_.retain == Duration::zero()) {
        return;
    }
    // A capture from last year ages by its own clock, and one from the future by ours.
    const WallTime cutoff =
        std::min<WallTime>(newest, std::chrono::system_clock::now()) - config_.retain;
    if (store_.value().query_integer(fmt::format("DELETE FROM windows WHERE end_ns <= {} AND "
                                                 "id != (SELECT max(id) FROM windows) RETURNING 1",
                                                 unix_nanoseconds(cutoff))) == 1) {
        summaries().forget_before(cutoff);
    }
}

void StoreSink::make_room() {
    if (config_.max_size == 0) {
        return;
    }
    Database& store = store_.value();
    const auto tell_once = [this](bool& has_told, const char* remedy) {
        if (!std::exchange(has_told, true)) {
            log_note(fmt::format("the store has reached {}; its oldest windows are now {}",
                                 human_memory(static_cast<double>(config_.max_size)), remedy));
        }
    };
    const int64_t limit = page_limit(config_.max_size);
    const auto pages = [&] { return store.query_integer("PRAGMA page_count"); };
    while (pages() - store.query_integer("PRAGMA freelist_count") > limit) {
        if (summaries().coarsen()) {
            tell_once(told_of_size_, "merged into longer ones");
        } else if (!summaries().add_next()) {
            const int64_t deleted = store.query_integer(
                "DELETE FROM windows WHERE id = (SELECT id FROM windows WHERE id != "
                "(SELECT max(id) FROM windows) ORDER BY end_ns LIMIT 1) RETURNING id");
            if (deleted == 0) {
                break;
            }
            summaries().forget_window(deleted);
            tell_once(told_of_deleting_, "deleted, since merging them is not enough");
        }
    }
    if (pages() > limit) {
        store.execute(fmt::format("PRAGMA incremental_vacuum({})", pages() - limit));
    }
}

void StoreSink::note_failure(const Error& error) {
    if (std::exchange(failure_, error.what()) != error.what()) {
        log_warning(failure_ + "; windows wait in memory until it can be written");
    }
    next_try_ = boot_clock() + retry_pause;
}

}  // namespace tusk
