// A simulated network of agents, with known truth.
#pragma once

#include <functional>
#include <map>
#include <random>
#include <string_view>

#include "base/text.h"
#include "model/digest.h"
#include "model/trajectory_config.h"
#include "paths/label_groups.h"
#include "paths/reconstruction.h"

namespace tusk::paths {

using namespace std::chrono_literals;

inline constexpr WallTime dawn{1'800'000'000s};
inline constexpr Duration hop_delay = 50us;

// "a> <b b> <c": out of a, into b, out of b, into c. A bare name is a capture, and a digit after
// the host's letter names the interface.
inline std::vector<Site> route(std::string_view text) {
    std::vector<Site> sites;
    for (std::string_view word : split(text, ' ')) {
        const Direction direction = word.starts_with('<') ? Direction::ingress
                                    : word.ends_with('>') ? Direction::egress
                                                          : Direction::none;
        word.remove_prefix(direction == Direction::ingress ? 1 : 0);
        word.remove_suffix(direction == Direction::egress ? 1 : 0);
        const std::string interface =
            direction == Direction::none ? "" : "eth" + std::string(word.substr(1));
        sites.push_back({std::string(1, word.front()), {interface, direction}});
    }
    return sites;
}

inline FlowKey flow(uint32_t number, std::string_view src = "192.0.2.1",
                    std::string_view dst = "198.51.100.1") {
    return {Address::parse(src).value(), Address::parse(dst).value(), 17,
            static_cast<uint16_t>(number), static_cast<uint16_t>(number >> 16)};
}

class World {
public:
    explicit World(uint64_t seed, double sampling_rate = 1) : rate(sampling_rate), random_(seed) {}

    double rate;
    uint64_t labels = TUSK_TRAJECTORY_B;  // how many there are
    std::map<std::string, Duration> skews;
    std::map<std::string, double> rates;  // of the hosts that have their own
    // Whether a site misses a second, and whether it then reports a gap or nothing at all.
    std::function<bool(const Site&, int second)> is_blind = [](const Site&, int) { return false; };
    bool reports_gaps = false;
    std::function<bool(const Site&)> keeps_keys = [](const Site&) { return false; };

    bool chance(double p) { return std::bernoulli_distribution(p)(random_); }
    uint32_t below(uint32_t limit) { return static_cast<uint32_t>(random_() % limit); }
    // Any time in the ten seconds of traffic. Agents watch from well before to well after.
    WallTime some_time() { return dawn + Duration(random_() % 10'000'000'000); }

    uint64_t new_label() {
        const uint64_t residue = labels < TUSK_TRAJECTORY_B ? 0 : random_() % TUSK_TRAJECTORY_A;
        return residue << TUSK_LABEL_RESIDUE_SHIFT | random_() % labels;
    }

    // A packet that is seen at the first `hops` sites.
    void send(const std::vector<Site>& sites, const FlowKey& key, size_t hops = SIZE_MAX) {
        send_as(new_label(), some_time(), sites, key, hops);
    }

    void send_as(uint64_t label, WallTime time, const std::vector<Site>& sites, const FlowKey& key,
                 size_t hops = SIZE_MAX) {
        uint8_t ttl = 64;
        for (size_t i = 0; i < std::min(hops, sites.size()); ++i, time += hop_delay) {
            const Site& site = sites[i];
            if (i > 0 && site.place.direction != Direction::ingress) {
                --ttl;
            }
            if (TrajectoryConfig{.rate = rate_of(site)}.samples(label)) {
                observe(site, {.time = time + skews[site.host], .label = label, .ttl = ttl}, key);
            }
        }
    }

    PathReport report(const PathQuery& query = {}) {
        Reconstruction reconstruction(query);
        LabelGroups groups;
        for (const auto& [site, observations] : seen_) {
            const SiteId id = reconstruction.number(site);
            reconstruction.add_rate(rate_of(site));
            for (int second = -5; second < 15; ++second) {
                const WallTime start = dawn + std::chrono::seconds(second);
                if (const bool blind = is_blind(site, second); !blind || reports_gaps) {
                    reconstruction.add_watch(id, {start, start + 1s, blind ? 1U : 0U});
                }
            }
            for (const Observation& observation : observations) {
                groups.add(reconstruction.sighting_of(id, observation));
            }
        }
        groups.drain([&](std::span<Sighting> group) { reconstruction.add_label(group); });
        return reconstruction.finish();
    }

private:
    double rate_of(const Site& site) const {
        return rates.contains(site.host) ? rates.at(site.host) : rate;
    }

    void observe(const Site& site, Observation observation, const FlowKey& key) {
        const auto second = std::chrono::floor<std::chrono::seconds>(observation.time - dawn);
        if (!is_blind(site, static_cast<int>(second.count()))) {
            observation.bytes = 1000;
            observation.flow_digest = digest_of(key);
            observation.destination_digest = digest_of(key.dst);
            observation.key = keeps_keys(site) ? std::optional(key) : std::nullopt;
            seen_[site].push_back(observation);
        }
    }

    std::mt19937_64 random_;
    std::map<Site, std::vector<Observation>> seen_;
};

}  // namespace tusk::paths
