#include "top/store_follower.h"

#include <utility>

#include "base/log.h"
#include "format/figures.h"
#include "store/store_reader.h"

namespace tusk {
namespace {

constexpr Duration look_period = std::chrono::milliseconds(250);
constexpr Duration writer_slack = std::chrono::seconds(5);
constexpr size_t most_at_once = 1000;

}  // namespace

StoreFollower::StoreFollower(std::string path, size_t backlog) : path_(std::move(path)) {
    read_new(backlog);
}

std::deque<Window> StoreFollower::take() {
    if (const Duration now = boot_clock(); now >= next_look_) {
        next_look_ = now + look_period;
        try {
            read_new(most_at_once);
            const bool is_silent =
                std::chrono::system_clock::now() - newest_end_ > 2 * newest_length_ + writer_slack;
            complain(is_silent ? "no window since " + local_time(newest_end_, "%F %T") +
                                     "; is an agent writing to " + path_ + "?"
                               : "");
        } catch (const Error& error) {
            complain(error.what());
        }
    }
    return std::exchange(unread_, {});
}

void StoreFollower::read_new(size_t most) {
    StoreReader reader(path_);
    if (const auto newest = reader.newer_than(0, 1); newest.empty() || newest[0].id < last_id_) {
        last_id_ = 0;  // the store was made anew
    }
    for (StoredWindow& stored : reader.newer_than(last_id_, most)) {
        last_id_ = stored.id;
        newest_end_ = stored.window.end;
        newest_length_ = stored.window.length();
        unread_.push_back(std::move(stored.window));
    }
}

void StoreFollower::complain(const std::string& trouble) {
    if (std::exchange(trouble_, trouble) == trouble) {
        return;
    }
    if (trouble.empty()) {
        log_note("windows are arriving again");
    } else {
        log_warning(trouble);
    }
}

}  // namespace tusk
