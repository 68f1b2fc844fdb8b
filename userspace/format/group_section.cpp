#include "base/human.h"
#include "base/text.h"
#include "format/figures.h"
#include "format/flow_text.h"
#include "format/table.h"
#include "format/window_table.h"
#include "format/window_words.h"

namespace tusk {
namespace {

Table group_table(const Window& window, By by, const Style& style, bool with_packets) {
    Table table({{"LINK"},
                 {uppercase(name_of(by))},
                 {"PACKETS", Align::right},
                 {"", Align::suffix},
                 {"BYTES", Align::right},
                 {"", Align::suffix},
                 {"RATE", Align::right},
                 {"SHARE", Align::right}});
    for (const Group& group : groups_and_rest(window)) {
        const Estimate packets = whole(group.packets);
        const Estimate bytes = whole(group.bytes);
        table.add_row(
            {{place_text(group.place), Tone::faint},
             group_text(group),
             with_packets ? human_count(packets.est) : "",
             {with_packets ? margin(packets, human_count, style) : "", Tone::warning},
             human_bytes(bytes.est),
             {margin(bytes, human_bytes, style), Tone::warning},
             {bit_rate_text(bytes.est, window.length()), Tone::strong},
             {human_percent(share_of_link(group.place, bytes.est, window)), Tone::accent}});
    }
    return table;
}

}  // namespace

std::string group_section(const Window& window, By by, const Style& style) {
    const Table full = group_table(window, by, style, true);
    return (style.fits(full.width()) ? full : group_table(window, by, style, false)).render(style);
}

}  // namespace tusk
