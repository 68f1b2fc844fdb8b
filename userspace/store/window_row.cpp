#include "store/window_row.h"

#include "store/window_codec.h"

namespace tusk {

WindowRow WindowRow::of(Window window) {
    WindowRow row{window.start, window.end, window.host, window.exact, window.totals};
    row.detail = encode_window(std::move(window));
    return row;
}

void WindowRow::insert(Database& store, std::optional<int64_t> id) const {
    Statement(store,
              "INSERT INTO windows (id, start_ns, end_ns, host, exact, packets, bytes, detail) "
              "VALUES (nullif(?, 0), ?, ?, ?, ?, ?, ?, ?)")
        .bind(id.value_or(0))
        .bind(start)
        .bind(end)
        .bind_text(host)
        .bind(exact ? 1 : 0)
        .bind(static_cast<int64_t>(totals.packets))
        .bind(static_cast<int64_t>(totals.bytes))
        .bind_blob(detail)
        .step();
}

}  // namespace tusk
