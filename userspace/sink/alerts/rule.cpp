#include "sink/alerts/rule.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/error.h"
#include "base/quantities.h"
#include "base/text.h"
#include "filter/compile.h"
#include "filter/match.h"

namespace tusk {
namespace {

constexpr double default_clear_ratio = 0.8;

enum class Clause : uint8_t { level, per, hold, clear, where };
constexpr std::array clause_words = {">", "per", "for", "clear", "where"};

// What follows each keyword. The filter comes last, so its words are never keywords.
std::map<Clause, std::string> split_clauses(std::string text) {
    std::ranges::replace_if(
        text, [](char letter) { return letter == '\t' || letter == '\n'; }, ' ');
    Clause current = Clause::level;
    std::map<Clause, std::string> clauses{{current, ""}};
    for (const std::string_view word : split(text, ' ')) {
        const auto* keyword = std::ranges::find(clause_words, lowercase(word));
        if (current == Clause::where || keyword == clause_words.end()) {
            clauses[current] += std::string(word) + ' ';
            continue;
        }
        current = static_cast<Clause>(keyword - clause_words.begin());
        if (!clauses.emplace(current, "").second) {
            throw UsageError(fmt::format("'{}' is there twice", word));
        }
    }
    for (auto& [clause, words] : clauses) {
        words = std::string(trimmed(words));
        if (words.empty()) {
            throw UsageError(
                fmt::format("nothing follows '{}'", clause_words.at(static_cast<size_t>(clause))));
        }
    }
    return clauses;
}

bool is_unit_of(Metric metric, std::string_view unit) {
    if (unit.ends_with("/s")) {
        unit.remove_suffix(2);
    }
    const char* const spellings = is_in_bits(metric)          ? ",bit,bits,bps,b"
                                  : metric == Metric::packets ? ",pps,packets,pkt,pkts"
                                                              : ",flows,new flows";
    return std::ranges::count(split(spellings, ','), unit) > 0;
}

// "100M", "1.5 Gbit/s", "20kpps": in powers of 1000. Bytes ("MB/s") are not taken for bits.
double parse_rate(Metric metric, std::string_view text) {
    const size_t digits = std::min(text.find_first_not_of("0123456789.e"), text.size());
    std::string_view unit = trimmed(text.substr(digits));
    const size_t prefix =
        unit.empty() ? std::string::npos : std::string_view("kmgt").find(lowercase(unit).front());
    unit = trimmed(unit.substr(prefix == std::string::npos ? 0 : 1));
    if (digits == 0 || !is_unit_of(metric, unit)) {
        throw UsageError(
            fmt::format("'{}' is not a number of {} a second, such as 500, 20k or 1.5G", text,
                        name_of(is_in_bits(metric) ? Metric::bits : metric)));
    }
    return parse_number(text.substr(0, digits)) *
           (prefix == std::string::npos ? 1 : std::pow(1000, prefix + 1));
}

double parse_level(Metric metric, std::string_view text) {
    if (metric != Metric::share) {
        return parse_rate(metric, text);
    }
    const bool percent = text.ends_with('%');
    const double share = parse_number(text.substr(0, text.size() - (percent ? 1 : 0)));
    if (share >= (percent ? 100 : 1)) {
        throw UsageError(fmt::format("'{}' is not a share below 100%, such as 40% or 0.4", text));
    }
    return percent ? share / 100 : share;
}

void check_parts_agree(const AlertRule& rule) {
    if (rule.clear > rule.threshold) {
        throw UsageError("the clear level is above the threshold");
    }
    if (rule.metric == Metric::new_flows && rule.selects()) {
        throw UsageError("new flows are counted over all traffic: leave out 'per' and 'where'");
    }
    if (rule.metric == Metric::peak && rule.selects()) {
        throw UsageError("a peak is of all of an interface's traffic: leave out 'per' and 'where'");
    }
    if (rule.metric == Metric::share && !rule.selects()) {
        throw UsageError("a share needs 'per' or 'where', as in 'share > 50% per src'");
    }
}

}  // namespace

AlertRule AlertRule::parse(std::string_view text) {
    const size_t comparison = text.find('>');
    if (comparison == std::string_view::npos) {
        throw UsageError(fmt::format(
            "'{}' is not a rule such as 'bits > 100M per dst/24 for 10s where udp'", text));
    }
    const std::string_view head = text.substr(0, comparison);
    const size_t colon = head.rfind(':');
    const bool named = colon != std::string_view::npos;
    auto clauses = split_clauses(std::string(text.substr(comparison + 1)));

    AlertRule rule{.name = std::string(trimmed(named ? head.substr(0, colon) : text)),
                   .metric = parse_name<Metric>(trimmed(head.substr(named ? colon + 1 : 0)))};
    rule.threshold = parse_level(rule.metric, clauses[Clause::level]);
    rule.clear = clauses.contains(Clause::clear) ? parse_level(rule.metric, clauses[Clause::clear])
                                                 : default_clear_ratio * rule.threshold;
    if (clauses.contains(Clause::per)) {
        const std::string key = lowercase(clauses[Clause::per]);
        if (std::ranges::count(enum_names<By>, key) > 0) {
            rule.by = parse_name<By>(key);
        } else {
            rule.grouping = Grouping::parse(clauses[Clause::per]);
        }
    }
    if (clauses.contains(Clause::hold)) {
        rule.hold = parse_duration(clauses[Clause::hold]);
    }
    rule.filter = compile_filter(clauses[Clause::where]);
    check_parts_agree(rule);
    return rule;
}

void AlertRule::require_visible_under(const Grouping& counted) const {
    if ((grouping && !counted.refines(*grouping)) || !filter_applies_to(filter, counted)) {
        throw UsageError(fmt::format("the alert '{}' looks at what --key {} leaves out", name,
                                     counted.to_string()));
    }
}

}  // namespace tusk
