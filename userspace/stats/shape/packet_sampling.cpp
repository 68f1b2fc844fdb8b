#include "stats/shape/packet_sampling.h"

#include "stats/laws.h"
#include "stats/shape/size_tail.h"

namespace tusk {
namespace {

constexpr double lower = -1;
constexpr double upper = 1;

// The bytes behind `sampled` bytes. The sizes of the samples are not kept, so the interval takes
// the worst case: that the bytes came in packets of the largest size, which vary the most.
Estimate scale_up_bytes(double sampled, double rate, double largest_packet) {
    const double lumps = sampled / largest_packet;
    const double unsampled = 1 - rate;
    const double z2 = z95 * z95 * unsampled;
    const auto bound = [&](double hits, double side) {
        return (hits + z2 / 2 + side * std::sqrt(z2 * (hits + z2 / 4))) * largest_packet / rate;
    };
    if (rate >= 1) {
        return Estimate::exactly(sampled);
    }
    return {sampled / rate, std::max(sampled, bound(std::max(lumps - unsampled, 0.0), lower)),
            bound(lumps + unsampled / 2, upper)};
}

Estimate within(double est, double lo, double hi) {
    hi = std::max(hi, lo);
    return {std::clamp(est, lo, hi), lo, hi};
}

// The flows that are in `tail` but not in the shorter tail `beyond`.
Estimate flows_between(const Estimate& tail, const Estimate& beyond) {
    return within(tail.est - beyond.est, std::max(tail.lo - beyond.hi, 0.0), tail.hi - beyond.lo);
}

// Power-of-two bins from the function that counts the flows of at least a size.
template <typename Tail>
Distribution octaves(Tail at_least) {
    Distribution bins;
    Estimate tail = at_least(1);
    for (uint64_t min = 1; min != 0 && tail.est >= 0.5; min *= 2) {
        const Estimate beyond = at_least(2 * double(min));
        bins.push_back({min, 2 * min - 1, flows_between(tail, beyond)});
        tail = beyond;
    }
    return bins;
}

// The estimate takes every packet to be of the mean size; the bounds take the extreme sizes.
Distribution sampled_byte_distribution(const SampleHistogram& ended, const SizeTail& tail,
                                       double largest_packet) {
    double samples = 0;
    double bytes = 0;
    for (const auto& [count, group] : ended.by_samples) {
        samples += double(count) * group.flows;
        bytes += group.bytes;
    }
    if (bytes == 0) {
        return {};
    }
    const double mean = bytes / samples;
    return octaves([&](double size) {
        const auto with_packets_of = [&](double packet) {
            return tail.at_least(std::ceil(size / packet));
        };
        return within(with_packets_of(mean).est, with_packets_of(smallest_packet).lo,
                      with_packets_of(std::max(largest_packet, mean)).hi);
    });
}

// A class of flows counts toward a side's lower bound only if it surely belongs to that side,
// and toward its upper bound unless it surely belongs to the other.
void split_bytes(const SampleHistogram& ended, const SizeTail& tail, const PopulationQuery& query,
                 Split& split) {
    const auto threshold = double(query.elephant_packets);
    const double tolerance = 0.01 / std::max(split.mice.flows.hi, 1.0);
    const auto lost = double(ended.truncated);
    double all = 0;
    Estimate elephants;
    for (const auto& [count, group] : ended.by_samples) {
        const auto samples = double(count);
        const bool surely = binomial_at_least(samples, threshold - 1, query.rate) < tolerance;
        const bool surely_not =
            binomial_below(samples + lost + 1, threshold, query.rate) < tolerance;
        all += group.bytes;
        elephants.est += group.bytes * tail.chance_of_at_least(threshold, count);
        elephants.lo += surely ? group.bytes : 0;
        elephants.hi += surely_not ? 0 : group.bytes;
    }
    const auto scaled = [&](double est, double lo, double hi) {
        const double most = std::max(double(query.packets) * query.largest_packet, all);
        return within(est / query.rate, scale_up_bytes(lo, query.rate, query.largest_packet).lo,
                      std::min(scale_up_bytes(hi, query.rate, query.largest_packet).hi, most));
    };
    split.elephants.bytes = scaled(elephants.est, elephants.lo, elephants.hi);
    split.mice.bytes = scaled(all - elephants.est, all - elephants.hi, all - elephants.lo);
}

}  // namespace

SampledFlow estimate_flow(const FlowSamples& flow, const SampledWindow& window) {
    const auto packets = double(window.packets);
    const auto bytes = double(std::max(window.bytes, flow.bytes));
    const auto count = double(flow.count);
    const auto samples = double(std::max(window.samples, flow.count));
    if (samples == 0) {
        return {{0, 0, packets}, {0, 0, bytes}};
    }
    const double rate = samples / std::max(packets, samples);
    const double most = std::min(count + double(flow.truncated), samples);
    SampledFlow result{{count, count, most}};
    if (rate < 1) {
        // The first sample is why the flow is listed, so it is no evidence of more packets.
        const double lo =
            count < 2 ? 0 : 1 + packets * wilson_bound(count - 1, samples, -z95, 1 - rate);
        const double hi = std::ceil(packets * wilson_bound(most, samples, z95, 1 - rate));
        result.packets = within(count * packets / samples, std::max(count, std::floor(lo)),
                                std::min(hi, packets - (samples - most)));
    }

    const auto sampled = double(flow.bytes);
    const double largest = std::max(window.largest_packet, sampled / std::max(count, 1.0));
    const Estimate volume = scale_up_bytes(sampled, rate, largest);
    const double least = sampled + (result.packets.lo - count) * smallest_packet;
    const double hi = scale_up_bytes(sampled + (most - count) * largest, rate, largest).hi;
    result.bytes =
        within(volume.est, std::min(std::max(volume.lo, least), bytes), std::min(hi, bytes));
    return result;
}

double misrank_probability(std::span<const Estimate> ranked) {
    double right = 1;
    for (size_t i = 1; i < ranked.size(); ++i) {
        const Estimate& above = ranked[i - 1];
        const Estimate& below = ranked[i];
        const double deviation = std::hypot(above.est - above.lo, below.hi - below.est) / z95;
        if (deviation > 0) {
            right *= 1 - normal_above((above.est - below.est) / deviation);
        }
    }
    return 1 - right;
}

void SampleHistogram::add(uint64_t samples, uint64_t bytes) {
    if (samples > 0) {
        Class& group = by_samples[samples];
        group.flows += 1;
        group.bytes += double(bytes);
    }
}

SampledPopulation estimate_population(const SampleHistogram& ended, const PopulationQuery& query) {
    const SizeTail tail(ended, query.rate, double(query.packets));
    const Estimate elephants = tail.at_least(double(query.elephant_packets));

    SampledPopulation population;
    population.flows = tail.at_least(1);
    population.size_distribution = octaves([&](double size) { return tail.at_least(size); });
    population.byte_distribution = sampled_byte_distribution(ended, tail, query.largest_packet);
    for (uint64_t size = 1; size <= query.size_counts; ++size) {
        population.size_counts.push_back(
            {size, size,
             flows_between(tail.at_least(double(size)), tail.at_least(double(size + 1)))});
    }

    population.split.elephants.flows = elephants;
    if (query.elephant_packets > 1) {
        population.split.mice.flows = flows_between(population.flows, elephants);
    }
    split_bytes(ended, tail, query, population.split);

    population.traffic.elephant_count = elephants;
    for (uint64_t size = std::max<uint64_t>(query.elephant_packets, 1); size != 0; size *= 2) {
        const Estimate flows = tail.at_least(double(size));
        if (flows.est < 0.5) {
            break;
        }
        population.traffic.tail.push_back({size, 0, flows});
    }
    return population;
}

}  // namespace tusk
