#include "paths/hash_check.h"

#include <algorithm>
#include <boost/math/special_functions/gamma.hpp>
#include <utility>

namespace tusk::paths {
namespace {

constexpr double least_expected = 5;
constexpr size_t most_prefixes = 1 << 17;

void count_in(HashBin& bin, bool is_sampled) {
    ++bin.packets;
    bin.sampled += is_sampled ? 1 : 0;
}

HashBin both_of(const HashBin& a, const HashBin& b) {
    return {a.packets + b.packets, a.sampled + b.sampled};
}

void count_prefix(std::map<Address, HashBin>& bins, const Address& prefix, bool is_sampled) {
    const bool has_room = bins.size() < most_prefixes || bins.contains(prefix);
    count_in(bins[has_room ? prefix : Address()], is_sampled);
}

ChiSquared test_prefixes(const std::map<Address, HashBin>& prefixes) {
    std::vector<HashBin> bins;
    bins.reserve(prefixes.size());
    for (const auto& [prefix, bin] : prefixes) {
        bins.push_back(bin);
    }
    return test_independence(bins);
}

// Neighbours are merged until each has `least` packets.
std::vector<HashBin> merged_bins(const std::vector<HashBin>& bins, double least) {
    std::vector<HashBin> merged;
    HashBin open;
    for (const HashBin& bin : bins) {
        open = both_of(open, bin);
        if (static_cast<double>(open.packets) >= least) {
            merged.push_back(std::exchange(open, {}));
        }
    }
    if (!merged.empty()) {
        merged.back() = both_of(merged.back(), open);
    }
    return merged;
}

}  // namespace

ChiSquared test_independence(const std::vector<HashBin>& bins) {
    HashBin all;
    for (const HashBin& bin : bins) {
        all = both_of(all, bin);
    }
    if (all.sampled == 0 || all.sampled == all.packets) {
        return {};
    }
    const double rate = static_cast<double>(all.sampled) / static_cast<double>(all.packets);
    const std::vector<HashBin> merged =
        merged_bins(bins, least_expected / std::min(rate, 1 - rate));
    if (merged.size() < 2) {
        return {};
    }
    ChiSquared result{.degrees = merged.size() - 1};
    for (const HashBin& bin : merged) {
        const double expected = rate * static_cast<double>(bin.packets);
        const double excess = static_cast<double>(bin.sampled) - expected;
        result.statistic += excess * excess / (expected * (1 - rate));  // both rows
    }
    result.p_value =
        boost::math::gamma_q(static_cast<double>(result.degrees) / 2, result.statistic / 2);
    return result;
}

bool HashVerdict::is_tested() const {
    return std::ranges::any_of(tests, [](const Test& test) { return test.result.degrees > 0; });
}

bool HashVerdict::passed() const {
    return std::ranges::all_of(tests, &Test::passed);
}

void HashCheck::AddressBins::add(const Address& address, bool is_sampled) {
    count_prefix(short_prefixes, address.prefix(address.is_ipv6 ? 32 : 8), is_sampled);
    count_prefix(long_prefixes, address.prefix(address.is_ipv6 ? 48 : 16), is_sampled);
    for (unsigned bit = 0; bit < address.full_length(); ++bit) {
        if ((address.bytes[bit / 8] << bit % 8 & 0x80) != 0) {
            count_in(ones[bit + (address.is_ipv6 ? 32 : 0)], is_sampled);
        }
    }
}

void HashCheck::add(const Observation& packet) {
    const bool is_sampled = config_.samples(packet.label);
    const FlowKey& key = packet.key.value();
    count_in(families_[key.src.is_ipv6 ? 1 : 0], is_sampled);
    sources_.add(key.src, is_sampled);
    destinations_.add(key.dst, is_sampled);

    uint64_t& label = recent_labels_[packet.label % recent_labels_.size()];
    identical_ += std::exchange(label, packet.label) == packet.label ? 1 : 0;
    Recent& previous = recent_flows_[packet.flow_digest % recent_flows_.size()];
    if (previous.flow == packet.flow_digest) {
        count_in(successors_[previous.was_sampled ? 1 : 0], is_sampled);
    }
    previous = {packet.flow_digest, is_sampled};
}

// The bits' tests depend on each other, so the worst one stands for all, with Bonferroni's bound.
ChiSquared HashCheck::test_bits() const {
    ChiSquared worst;
    double tests = 0;
    for (const AddressBins* side : {&sources_, &destinations_}) {
        for (size_t bit = 0; bit < side->ones.size(); ++bit) {
            const HashBin& all = families_[bit < 32 ? 0 : 1];
            const HashBin& ones = side->ones[bit];
            const ChiSquared result =
                test_independence({ones, {all.packets - ones.packets, all.sampled - ones.sampled}});
            if (result.degrees > 0) {
                ++tests;
                worst = result.statistic >= worst.statistic ? result : worst;
            }
        }
    }
    worst.p_value = std::min(1.0, worst.p_value * std::max(tests, 1.0));
    return worst;
}

HashVerdict HashCheck::verdict() const {
    const HashBin all = both_of(families_[0], families_[1]);
    HashVerdict verdict{
        .rate = config_.actual_rate(),
        .packets = all.packets,
        .sampled = all.sampled,
        .identical_share =
            static_cast<double>(identical_) / std::max(1.0, static_cast<double>(all.packets)),
        .tests = {{"src/8,32", test_prefixes(sources_.short_prefixes)},
                  {"src/16,48", test_prefixes(sources_.long_prefixes)},
                  {"dst/8,32", test_prefixes(destinations_.short_prefixes)},
                  {"dst/16,48", test_prefixes(destinations_.long_prefixes)},
                  {"address bits", test_bits()},
                  {"successive packets", test_independence({successors_[0], successors_[1]})}}};
    for (HashVerdict::Test& test : verdict.tests) {
        test.passed = test.result.p_value * static_cast<double>(verdict.tests.size()) >= 0.05;
    }
    return verdict;
}

}  // namespace tusk::paths
