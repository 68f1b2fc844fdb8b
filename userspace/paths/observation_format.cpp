#include "paths/observation_format.h"

#include <fmt/core.h>

#include <map>

#include "base/error.h"
#include "base/text.h"
#include "paths/fields.h"

namespace tusk::paths {
namespace {

std::string seen_line(const Observation& seen) {
    std::string line =
        fmt::format("seen\t{}\t{:016x}\t{}\t{}\t{:08x}\t{:08x}", unix_nanoseconds(seen.time),
                    seen.label, seen.ttl, seen.bytes, seen.flow_digest, seen.destination_digest);
    if (seen.key) {
        line += fmt::format("\t{}\t{}\t{}\t{}\t{}", seen.key->src.to_string(),
                            seen.key->dst.to_string(), seen.key->proto, seen.key->sport,
                            seen.key->dport);
    }
    return line + '\n';
}

constexpr size_t seen_fields = 7;
constexpr size_t seen_fields_with_key = 12;

Observation parse_seen(const std::vector<std::string_view>& fields) {
    Observation seen;
    seen.time = time_field(fields[1]);
    seen.label = integer_field<uint64_t>(fields[2], 16);
    seen.ttl = integer_field<uint8_t>(fields[3]);
    seen.bytes = integer_field<uint32_t>(fields[4]);
    seen.flow_digest = integer_field<uint32_t>(fields[5], 16);
    seen.destination_digest = integer_field<uint32_t>(fields[6], 16);
    if (fields.size() == seen_fields_with_key) {
        seen.key = {.src = address_field(fields[7]),
                    .dst = address_field(fields[8]),
                    .proto = integer_field<uint8_t>(fields[9]),
                    .sport = integer_field<uint16_t>(fields[10]),
                    .dport = integer_field<uint16_t>(fields[11])};
    }
    return seen;
}

}  // namespace

void check_observation_header(std::string_view line, const std::string& file) {
    if (!line.starts_with(observation_magic)) {
        throw Error(file + " is not an observation file; --trajectory-out makes one");
    }
    if (line != observation_header) {
        throw Error(fmt::format("{} holds observations of version {}; this tusk knows version 1",
                                file, line.substr(observation_magic.size(), 20)));
    }
}

std::string format_observations(const SampleBatch& batch) {
    std::map<Place, std::string> lines;
    for (const Observation& seen : batch.observations) {
        lines[seen.place] += seen_line(seen);
    }
    for (const ObservationGaps& gaps : batch.gaps) {
        lines[gaps.place] += fmt::format("watched\t{}\t{}\t{}\t{}\n", unix_nanoseconds(batch.start),
                                         unix_nanoseconds(batch.end), gaps.lost, gaps.skipped);
    }
    std::string text;
    for (const auto& [place, rest] : lines) {
        text += fmt::format("place\t{}\t{}\t{}\t{}\n", printable(batch.host),
                            printable(place.interface), name_of(place.direction),
                            batch.trajectory_rate);
        text += rest;
    }
    return text;
}

ObservationLine parse_observation_line(std::string_view line) {
    const std::vector<std::string_view> fields = split(line, '\t');
    const std::string_view kind = fields.front();
    if (kind == "seen" && (fields.size() == seen_fields || fields.size() == seen_fields_with_key)) {
        return parse_seen(fields);
    }
    if (kind == "place" && fields.size() == 5) {
        return PlaceLine{
            {std::string(fields[1]), {std::string(fields[2]), direction_field(fields[3])}},
            rate_field(fields[4])};
    }
    if (kind == "watched" && fields.size() == 5) {
        return Watch{time_field(fields[1]), time_field(fields[2]),
                     integer_field<uint64_t>(fields[3]), integer_field<uint64_t>(fields[4])};
    }
    reject_field(line, "a line of an observation file");
}

}  // namespace tusk::paths
