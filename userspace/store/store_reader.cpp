#include "store/store_reader.h"

#include <fmt/core.h>
#include "store/window_codec.h"

namespace tusk {
namespace {

// A window that only touches the period is outside it, unless it has no length.
Statement select_overlapping(Database& store, const Period& period, const std::string& order,
                             const std::string& columns = "detail") {
    Statement select(store, "SELECT " + columns +
                                " FROM windows WHERE end_ns >= ?1 AND start_ns < ?2 AND "
                                "(end_ns > ?1 OR start_ns = ?1) ORDER BY end_ns " +
                                order);
    select.bind(period.since).bind(period.until);
    return select;
}

std::vector<RowTime> row_times(Statement& select) {
    std::vector<RowTime> rows;
    while (select.step()) {
        rows.push_back({select.integer(0), select.time(1)});
    }
    return rows;
}

std::vector<Summary> summaries_where(Database& store, const std::string& condition) {
    return has_summaries(store) ? select_summaries(store, condition) : std::vector<Summary>();
}

}  // namespace

std::optional<Period> StoreReader::extent() {
    if (!has_tables(store_)) {
        return std::nullopt;
    }
    Statement select(store_,
                     "SELECT start_ns, (SELECT max(end_ns) FROM windows) FROM windows "
                     "ORDER BY end_ns LIMIT 1");
    return select.step() ? std::optional(Period{select.time(0), select.time(1)}) : std::nullopt;
}

size_t StoreReader::for_each(const Period& period,
                             const std::function<void(const Window&)>& visit) {
    if (!has_tables(store_)) {
        return 0;
    }
    size_t damaged = 0;
    Window window;
    for (Statement select = select_overlapping(store_, period, "ASC"); select.step();) {
        if (decode_window(select.bytes(0), window)) {
            visit(window);
        } else {
            ++damaged;
        }
    }
    return damaged;
}

size_t StoreReader::for_each_quickly(const Period& period, FacetSet wanted,
                                     const std::function<void(const Window&)>& visit) {
    const Transaction snapshot(store_);
    if (!has_tables(store_)) {
        return 0;
    }
    Statement select = select_overlapping(store_, period, "ASC", "id, end_ns");
    return read({row_times(select), summaries_where(store_, "true"), ReadingPlan::Detail::quick},
                wanted, visit);
}

void StoreReader::for_each_ending_in(const Period& period, FacetSet wanted,
                                     const std::function<void(const Window&)>& visit) {
    const Transaction snapshot(store_);
    Statement select(store_,
                     "SELECT id, end_ns FROM windows WHERE end_ns > ?1 AND "
                     "end_ns <= (SELECT min(end_ns) FROM windows WHERE end_ns >= ?2) ORDER BY id");
    select.bind(std::min(period.since, period.until - Duration(1))).bind(period.until);
    const std::vector<RowTime> rows = row_times(select);
    const std::vector<Summary> summaries =
        rows.size() < 2 ? std::vector<Summary>()
                        : summaries_where(store_, fmt::format("first_id >= {} AND last_id <= {}",
                                                              rows.front().id, rows.back().id));
    read({rows, summaries, ReadingPlan::Detail::least}, wanted, visit);
}

size_t StoreReader::read(const ReadingPlan& plan, FacetSet wanted,
                         const std::function<void(const Window&)>& visit) {
    DetailReader reader(store_);
    Window window;
    const auto read_piece = [&](const Summary& piece) {
        const bool is_sound = reader.read(piece, window, wanted);
        if (is_sound) {
            visit(window);
        }
        return is_sound;
    };
    size_t damaged = 0;
    for (const Summary& piece : plan.pieces()) {
        if (!read_piece(piece)) {
            damaged += std::ranges::count_if(plan.windows_of(piece), std::not_fn(read_piece));
        }
    }
    return damaged;
}

std::optional<Window> StoreReader::last_in(const Period& period) {
    if (!has_tables(store_)) {
        return std::nullopt;
    }
    for (Statement select = select_overlapping(store_, period, "DESC"); select.step();) {
        if (Window window; decode_window(select.bytes(0), window)) {
            return window;
        }
    }
    return std::nullopt;
}

std::vector<StoredWindow> StoreReader::newer_than(int64_t id, size_t most) {
    std::vector<StoredWindow> found;
    if (!has_tables(store_)) {
        return found;
    }
    Statement select(store_, "SELECT id, detail FROM windows WHERE id > ? ORDER BY id DESC");
    for (select.bind(id); found.size() < most && select.step();) {
        if (Window window; decode_window(select.bytes(1), window)) {
            found.push_back({select.integer(0), std::move(window)});
        }
    }
    std::ranges::reverse(found);
    return found;
}

}  // namespace tusk
