// Duffield and Grossglauser's tests of whether the sampling hash picks some traffic fairly.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "model/samples.h"
#include "model/trajectory_config.h"

namespace tusk::paths {

// One column of a two-row contingency table.
struct HashBin {
    uint64_t packets = 0;
    uint64_t sampled = 0;
};

struct ChiSquared {
    double statistic = 0;
    uint64_t degrees = 0;  // 0: too few samples for a test
    double p_value = 1;
};

// Of the hypothesis that sampling does not depend on the bin. Bins that expect fewer than five
// packets in either row are merged.
ChiSquared test_independence(const std::vector<HashBin>& bins);

struct HashVerdict {
    struct Test {
        std::string name;
        ChiSquared result;
        bool passed = true;
    };
    double rate = 0;
    uint64_t packets = 0;
    uint64_t sampled = 0;
    double identical_share = 0;  // of the packets, those whose label had just been seen
    std::vector<Test> tests;     // together they fail a fair hash one time in twenty

    bool is_tested() const;
    bool passed() const;
};

class HashCheck {
public:
    explicit HashCheck(const TrajectoryConfig& config) : config_(config) {}

    // Every packet, sampled or not, in order and with its key.
    void add(const Observation& packet);
    HashVerdict verdict() const;

private:
    // One side's addresses, binned in each way.
    struct AddressBins {
        std::map<Address, HashBin> short_prefixes;
        std::map<Address, HashBin> long_prefixes;
        std::array<HashBin, 32 + 128> ones;  // by bit: IPv4, then IPv6

        void add(const Address& address, bool is_sampled);
    };
    // The last packet of a flow. Flows share slots, as labels do, so that memory is fixed.
    struct Recent {
        uint32_t flow = 0;
        bool was_sampled = false;
    };

    ChiSquared test_bits() const;

    TrajectoryConfig config_;
    std::array<HashBin, 2> families_;
    AddressBins sources_;
    AddressBins destinations_;
    std::array<HashBin, 2> successors_;  // by whether the flow's previous packet was sampled
    std::vector<uint64_t> recent_labels_ = std::vector<uint64_t>(1 << 20, ~uint64_t{0});
    std::vector<Recent> recent_flows_ = std::vector<Recent>(1 << 18);
    uint64_t identical_ = 0;
};

}  // namespace tusk::paths
