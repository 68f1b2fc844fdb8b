#pragma once

#include <array>
#include <bitset>
#include <string>
#include <vector>
#include "model/amount.h"
#include "model/estimate.h"
#include "model/grouping.h"

namespace tusk {

enum class By : uint8_t { peer, service, process, container };
template <>
inline constexpr std::array enum_names<By> = {"peer", "service", "process", "container"};

// Whether flows that were counted by this key still say what `by` needs.
bool can_sum_by(By by, const Grouping& counted);

// All the traffic of one peer, service, process or container at one place.
struct Group {
    Place place;
    std::string name;  // empty: the owner is unknown
    Estimate packets;
    Estimate bytes;
};

struct Traffic {
    Estimate packets;
    Estimate bytes;

    static Traffic exactly(const Amount& amount) {
        return {Estimate::exactly(amount.packets), Estimate::exactly(amount.bytes)};
    }
    Traffic& operator+=(const Traffic& more) {
        return *this = {sum_of_bounds(packets, more.packets), sum_of_bounds(bytes, more.bytes)};
    }
};

// A row's packets or bytes. Over any set of rows, `counted` sums to a lower bound and
// `counted + extra` to an unbiased estimate.
struct Weighted {
    double counted = 0;
    double extra = 0;  // what it stands for, of the traffic that no row counts
    double variance = 0;

    double total() const { return counted + extra; }
    Weighted& operator+=(const Weighted& more) {
        return *this = {counted + more.counted, extra + more.extra, variance + more.variance};
    }
};

// Whose traffic a row holds. What its table does not tell apart is zero.
struct Subject {
    FlowKey flow;
    uint16_t source = 0;  // index into Window::sources
    bool is_from_server = false;
    uint32_t process = 0;  // these two index Breakdown::names
    uint32_t container = 0;

    uint16_t server_port() const { return is_from_server ? flow.sport : flow.dport; }
    bool operator==(const Subject&) const = default;
};

struct Share {
    Subject subject;
    Weighted packets;
    Weighted bytes;
    Amount missing;  // the most that its subject had beyond what is counted
};

// Every subject's traffic, or a weighted sample where there are too many.
struct ShareTable {
    std::vector<Share> rows;
    std::vector<Amount> absent;  // by source: the most that a subject without a row had
};

enum class Facet : uint8_t { flow, src, dst, service, process, container };
inline constexpr std::array all_facets = {Facet::flow,    Facet::src,     Facet::dst,
                                          Facet::service, Facet::process, Facet::container};
using FacetSet = std::bitset<all_facets.size()>;

// What the table of `facet` keeps of a flow. A service is a protocol and a `dport`.
Subject subject_in(Facet facet, const Subject& flow);
// "tcp/443", or "icmp" for a protocol without ports.
std::string service_name(const FlowKey& service);

// All of a window's traffic, the small flows included, summed six ways.
struct Breakdown {
    std::vector<std::string> names{""};
    std::array<ShareTable, all_facets.size()> tables;
    std::vector<Amount> blind;  // by source: traffic that no row counts or stands for

    ShareTable& operator[](Facet facet) { return tables.at(static_cast<size_t>(facet)); }
    const ShareTable& operator[](Facet facet) const {
        return tables.at(static_cast<size_t>(facet));
    }
};

}  // namespace tusk
