#include "paths/output/observation_cost.h"

#include <netinet/in.h>

#include "model/trajectory_config.h"
#include "paths/observation_format.h"
#include "sink/export/clickhouse_rows.h"

namespace tusk::paths {
namespace {

constexpr size_t usual_host_letters = 16;
constexpr size_t usual_interface_letters = 6;

std::optional<FlowKey> widest_key(KeptAddresses addresses) {
    if (addresses == KeptAddresses::none) {
        return std::nullopt;
    }
    const Address address =
        Address::parse(addresses == KeptAddresses::ipv4 ? "203.100.113.255"
                                                        : "2001:1db8:ffff:ffff:ffff:ffff:ffff:ffff")
            .value();
    return FlowKey{address, address, IPPROTO_UDP, UINT16_MAX, UINT16_MAX};
}

SampleBatch widest_batch(KeptAddresses addresses, size_t observations) {
    const WallTime time(std::chrono::seconds(2'000'000'000));
    const Place place{std::string(usual_interface_letters, 'i'), Direction::ingress};
    const TrajectoryConfig config{.rate = 1e-4};
    const Observation seen{.place = place,
                           .time = time,
                           .label = TUSK_TRAJECTORY_A << TUSK_LABEL_RESIDUE_SHIFT,
                           .bytes = 1500,
                           .ttl = UINT8_MAX,
                           .flow_digest = UINT32_MAX,
                           .destination_digest = UINT32_MAX,
                           .key = widest_key(addresses)};
    return {.host = std::string(usual_host_letters, 'h'),
            .start = time,
            .end = time,
            .trajectory_rate = config.actual_rate(),
            .observations = std::vector(observations, seen),
            .gaps = {{place}}};
}

double bytes_of(const SampleBatch& batch, Destination destination) {
    if (destination == Destination::file) {
        return static_cast<double>(format_observations(batch).size());
    }
    FleetRowMaker maker(UINT64_MAX, 1'000'000'000);  // a long identity
    return static_cast<double>(maker.observations(batch).text.size() +
                               maker.gaps(batch).text.size());
}

}  // namespace

ObservationCost observation_cost(Destination destination, KeptAddresses addresses) {
    const double empty = bytes_of(widest_batch(addresses, 0), destination);
    return {.bytes_each = bytes_of(widest_batch(addresses, 1), destination) - empty,
            .bytes_per_second = empty / to_seconds(samples_interval)};
}

}  // namespace tusk::paths
