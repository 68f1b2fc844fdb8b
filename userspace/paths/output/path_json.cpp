#include "format/figures.h"
#include "format/json.h"
#include "paths/output/path_output.h"

namespace tusk::paths {
namespace {

Json record_of(const char* type) {
    return Json::object({{"type", type}, {"schema", 1}});
}

Json& set_site(Json& record, const std::string& field, const Site& site) {
    return record.set(field, site.name()).set(field + "_direction", name_of(site.place.direction));
}

Json& set_hops(Json& record, const std::vector<Site>& hops) {
    return record.set("hops", Json::array(hops, [](const Site& hop) { return hop.name(); }))
        .set("directions",
             Json::array(hops, [](const Site& hop) { return name_of(hop.place.direction); }));
}

Json& set_volume(Json& record, const Volume& volume) {
    return record.set("samples", volume.samples)
        .set("packets", whole(volume.packets))
        .set("bytes", whole(volume.bytes));
}

std::string summary_record(const PathReport& report) {
    Json record = record_of("summary");
    if (report.total.samples > 0) {
        record.set("start", format_rfc3339(report.start)).set("end", format_rfc3339(report.end));
    }
    return set_volume(record.set("rate", report.rate), report.total).line();
}

std::string link_record(const PathReport::Link& link, const PathQuery& query) {
    Json record = record_of("link");
    set_site(record, "from", link.from);
    set_site(record, "to", link.to);
    set_volume(record, link.volume)
        .set("loss", link.loss)
        .set("delay_us", link.delay_us.est)
        .set("median_delay_us", link.delay_us)
        .set("clock_offset_us", link.clock_offset_us);
    if (link.prefix_share) {
        record.set("prefix", query.prefix->to_string()).set("prefix_share", *link.prefix_share);
    }
    return record.line();
}

}  // namespace

std::string paths_json(const PathReport& report) {
    std::string text = summary_record(report);
    for (const PathReport::Path& path : report.paths) {
        Json record = record_of("path");
        set_hops(record, path.hops).set("outcome", name_of(path.outcome));
        text += set_volume(record, path.volume).set("share", path.share).line();
    }
    for (const PathReport::Link& link : report.links) {
        text += link_record(link, report.query);
    }
    for (const PathReport::Demand& cell : report.matrix) {
        Json record = record_of("matrix");
        set_site(record, "from", cell.entry);
        set_site(record, "to", cell.exit);
        text += set_volume(record, cell.volume).line();
    }
    for (const PathReport::VictimEntry& row : report.victim_entries) {
        Json record = record_of("entry").set("victim", report.query.victim->to_string());
        set_site(record, "from", row.entry);
        text += set_volume(record, row.volume).set("share", row.share).line();
    }
    for (const PathReport::Loop& loop : report.loops) {
        Json record = record_of("loop");
        text += set_volume(set_hops(record, loop.hops), loop.volume).line();
    }
    for (const PathReport::SiteTotals& row : report.sites) {
        Json record = record_of("site");
        set_site(record, "site", row.site).set("observations", row.observations);
        record.set("lost", row.lost).set("skipped", row.skipped);
        const auto name = [](TrajectoryHash hash) { return name_of(hash); };
        text += record.set("hashes", Json::array(row.hashes, name)).line();
    }
    return text;
}

}  // namespace tusk::paths
