#include "format/csv.h"
#include "format/figures.h"
#include "paths/output/path_output.h"
#include "paths/output/path_words.h"

namespace tusk::paths {
namespace {

constexpr const char* path_csv_header =
    "type,from,from_direction,to,to_direction,samples,packets,packets_lo,packets_hi,"
    "bytes,bytes_lo,bytes_hi,hops,outcome,share,share_lo,share_hi,"
    "loss,loss_lo,loss_hi,delay_us,delay_us_lo,delay_us_hi\n";

// The cells up to `hops`.
CsvRow start_row(const char* type, const Site& from, const Site* to, const Volume& volume) {
    CsvRow row;
    row.add(type).add(from.name()).add(name_of(from.place.direction));
    if (to != nullptr) {
        row.add(to->name()).add(name_of(to->place.direction));
    } else {
        row.skip(2);
    }
    return row.add(volume.samples).add(whole(volume.packets)).add(whole(volume.bytes));
}

}  // namespace

std::string paths_csv(const PathReport& report) {
    std::string text = path_csv_header;
    for (const PathReport::Path& path : report.paths) {
        CsvRow row = start_row("path", path.hops.front(), &path.hops.back(), path.volume);
        row.add(hops_text(path.hops)).add(name_of(path.outcome));
        text += row.add(path.share).skip(6).line();
    }
    for (const PathReport::Link& link : report.links) {
        CsvRow row = start_row("link", link.from, &link.to, link.volume).skip(2);
        if (link.prefix_share) {
            row.add(*link.prefix_share);
        } else {
            row.skip(3);
        }
        text += row.add(link.loss).add(link.delay_us).line();
    }
    for (const PathReport::Demand& cell : report.matrix) {
        text += start_row("matrix", cell.entry, &cell.exit, cell.volume).skip(11).line();
    }
    for (const PathReport::VictimEntry& entry : report.victim_entries) {
        CsvRow row = start_row("entry", entry.entry, nullptr, entry.volume);
        text += row.skip(2).add(entry.share).skip(6).line();
    }
    for (const PathReport::Loop& loop : report.loops) {
        CsvRow row = start_row("loop", loop.hops.front(), &loop.hops.back(), loop.volume);
        text += row.add(hops_text(loop.hops)).skip(10).line();
    }
    return text;
}

}  // namespace tusk::paths
