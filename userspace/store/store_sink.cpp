#include "store/store_sink.h"

#include <fmt/core.h>

#include <utility>

#include "base/human.h"
#include "base/log.h"
#include "base/losses.h"
#include "format/window_words.h"

namespace tusk {
namespace {

using namespace std::chrono_literals;

constexpr size_t backlog_limit = 32 << 20;  // an hour or more of a busy host
// For each window written, so that a store of version 1 catches up without holding up the new ones.
constexpr size_t summaries_at_once = 32;
constexpr size_t windows_between_looks = 64;
constexpr auto usual_patience = 250ms;
constexpr auto last_patience = 2s;
constexpr auto retry_pause = 500ms;

}  // namespace

StoreSink::StoreSink(StoreConfig config)
    : config_(std::move(config)), file_(config_.path), patience_(usual_patience) {
    count_loss("store", "windows", 0);
    try {
        open_and_measure();
    } catch (const DatabaseError& error) {
        if (!error.is_transient()) {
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
    file_.close();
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

// For each transaction, since the file can be moved and the disk can fill at any time.
Database& StoreSink::open_and_measure() {
    Database& store = file_.open(patience_);
    const uint64_t file_size = store.query_integer("PRAGMA page_count") * store_page_size;
    const StoreRoom room = StoreRoom::on_disk(config_.path, file_size, config_.max_size);
    room_ = config_.must_keep_all ? StoreRoom{config_.max_size} : room;
    store.set_log_limit(room.log_limit(), store_page_size);
    return store;
}

void StoreSink::flush() {
    try {
        store_backlog();
    } catch (const Error& error) {
        file_.checkpoint();  // what a failed transaction left in the log may be what fills the disk
        note_failure(error);
        return;
    }
    if (!std::exchange(failure_, "").empty()) {
        log_note("writing to the store " + config_.path + " has resumed");
    }
}

void StoreSink::store_backlog() {
    for (; !backlog_.empty(); backlog_.pop_front()) {
        commit(backlog_.front());
        backlog_bytes_ -= backlog_.front().detail.size();
    }
    if (until_summary_ == 0) {
        summarise(config_.must_keep_all ? SIZE_MAX : summaries_at_once);
    }
    if (!config_.must_keep_all) {
        file_.checkpoint_when_cheap();
    }
}

void StoreSink::commit(const WindowRow& row) {
    Database& store = open_and_measure();
    Transaction transaction(store);
    row.insert(store);
    expire(row.end);
    make_room();
    transaction.commit();
    const int64_t span = row.start.time_since_epoch() / summary_spans.front();
    if (std::exchange(latest_span_, span) != span) {
        until_summary_ = 0;  // the span before is complete
    } else if (until_summary_ > 0) {
        --until_summary_;
    }
}

Summaries StoreSink::summaries() {
    return {file_.database(), room_.size, config_.retain, config_.sort};
}

void StoreSink::summarise(size_t most) {
    for (size_t made = 0; made < most; ++made) {
        Transaction transaction(open_and_measure());
        if (!summaries().add_next()) {
            until_summary_ = windows_between_looks;
            return;
        }
        make_room();
        transaction.commit();
    }
}

// This and `delete_oldest` spare the newest row, so that ids never fall.
void StoreSink::expire(WallTime newest) {
    if (config_.retain == Duration::zero()) {
        return;
    }
    // A capture from last year ages by its own clock, and one from the future by ours.
    const WallTime cutoff =
        std::min<WallTime>(newest, std::chrono::system_clock::now()) - config_.retain;
    if (file_.database().query_integer(
            fmt::format("DELETE FROM windows WHERE end_ns <= {} AND "
                        "id != (SELECT max(id) FROM windows) RETURNING 1",
                        unix_nanoseconds(cutoff))) == 1) {
        summaries().forget_before(cutoff);
    }
}

bool StoreSink::delete_oldest() {
    const int64_t deleted = file_.database().query_integer(
        "DELETE FROM windows WHERE id = (SELECT id FROM windows WHERE id != "
        "(SELECT max(id) FROM windows) ORDER BY end_ns LIMIT 1) RETURNING id");
    summaries().forget_window(deleted);
    return deleted != 0;
}

void StoreSink::make_room() {
    if (room_.size == 0) {
        return;
    }
    Database& store = file_.database();
    const auto tell_once = [this](bool& has_told, const char* remedy) {
        if (!std::exchange(has_told, true)) {
            log_note(fmt::format("the store has reached {}{}; its oldest windows are now {}",
                                 human_memory(static_cast<double>(room_.size)),
                                 room_.is_set_by_disk ? " and its disk is nearly full" : "",
                                 remedy));
        }
    };
    const int64_t limit = room_.page_limit();
    const auto pages = [&] { return store.query_integer("PRAGMA page_count"); };
    while (pages() - store.query_integer("PRAGMA freelist_count") > limit) {
        if (summaries().coarsen()) {
            tell_once(told_of_size_, "merged into longer ones");
        } else if (!summaries().add_next()) {
            if (!room_.may_delete || !delete_oldest()) {
                break;
            }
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
