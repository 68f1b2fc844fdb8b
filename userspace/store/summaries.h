// A summary is one merged window that stands for a run of consecutive rows of `windows`: those of
// five minutes, an hour or a day. Each level is made from the one below.
//
// A long report reads summaries instead of their windows. When the store is full, the oldest
// summaries take the place of their windows. So `windows` always holds all of the history, once.
#pragma once

#include <array>
#include <optional>
#include <vector>
#include "model/window.h"
#include "store/database.h"

namespace tusk {

inline constexpr std::array<Duration, 3> summary_spans = {
    std::chrono::minutes(5), std::chrono::hours(1), std::chrono::days(1)};

// A row of `summaries` without its detail, or at level 0 a row of `windows`.
struct Summary {
    int64_t id = 0;
    int64_t level = 0;
    int64_t first_id = 0;  // these three are about the rows of `windows` that it stands for
    int64_t last_id = 0;
    int64_t row_count = 0;
    WallTime start;
    WallTime end;
    int64_t size = 0;
    int64_t members_size = 0;  // of the summaries or windows that it was made from
    bool is_in_place = false;  // it has replaced its members, and is now the window `last_id`
};

// Those that meet an SQL condition, by level and then oldest first.
std::vector<Summary> select_summaries(Database& store, const std::string& condition);

// Fetches the details of summaries and windows.
class DetailReader {
public:
    explicit DetailReader(Database& store) : store_(store) {}
    // False if it is damaged or gone.
    bool read(const Summary& summary, Window& window, FacetSet wanted = FacetSet().set());

private:
    Database& store_;
    std::optional<Statement> of_window_;
    std::optional<Statement> of_summary_;
};

// Makes summaries, and puts them in their members' place. Each call belongs in a transaction.
class Summaries {
public:
    // `max_size` and `retain` are the store's; 0 is no limit.
    Summaries(Database& store, uint64_t max_size, Duration retain, SortBy sort)
        : store_(store), max_size_(max_size), retain_(retain), sort_(sort) {}

    // Makes the oldest summary whose members are all there. False if there is none.
    bool add_next();
    // Gives up some detail of the oldest windows. False if deleting them is the better way.
    bool coarsen();
    // For the rows of `windows` that have been deleted.
    void forget_window(int64_t id);
    void forget_before(WallTime cutoff);

private:
    std::vector<Summary> complete_run(int64_t level);
    void summarise(int64_t level, const std::vector<Summary>& run);
    void insert(const Summary& summary, std::string_view detail);
    void put_in_place(const Summary& summary);

    Database& store_;
    uint64_t max_size_;
    Duration retain_;
    SortBy sort_;
};

}  // namespace tusk
