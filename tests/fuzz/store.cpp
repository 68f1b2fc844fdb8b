// Any bytes are either refused, or a window that can be merged and stored again.

#include "stats/merge/summary.h"
#include "store/window_codec.h"
#include "tests/fuzz/fuzz.h"
#include "tests/support/windows.h"

namespace tusk::testing {

void fuzz_one(std::span<const uint8_t> input) {
    Window window;
    if (!decode_window(as_text(input), window)) {
        return;
    }
    Window again;
    require(decode_window(encode_window(window), again), "what was read can be stored again");
    require(again.totals == window.totals && again.elephants.size() == window.elephants.size(),
            "storing keeps the totals and the elephants");
    require(merge_windows({&window, 1}).totals == window.totals, "merging keeps the totals");
}

std::vector<Bytes> fuzz_seeds() {
    return seeds_of({encode_window(full_window()), encode_window(window_of(0))});
}

}  // namespace tusk::testing
