#include "paths/output/hash_output.h"

#include <fmt/core.h>

#include "base/human.h"
#include "format/csv.h"
#include "format/flow_text.h"
#include "format/json.h"
#include "format/table.h"
#include "paths/output/path_words.h"

namespace tusk::paths {
namespace {

const char* result_word(bool is_tested, bool passed) {
    return !is_tested ? "untested" : passed ? "pass" : "fail";
}

const char* result_word(const HashVerdict::Test& test) {
    return result_word(test.result.degrees > 0, test.passed);
}

const char* conclusion(const HashVerdict& verdict) {
    if (!verdict.is_tested()) {
        return "Too few packets for a test: take a longer capture, or change --trajectory-rate.";
    }
    return verdict.passed()
               ? "The sample looks like a random one."
               : "The sample is not like a random one. Identical packets are sampled all or none; "
                 "other patterns go away with --trajectory-hash mixed or a key.";
}

std::string hex_of(const std::vector<uint8_t>& bytes) {
    std::string text;
    for (const uint8_t byte : bytes) {
        text += fmt::format("{:02x}", byte);
    }
    return text;
}

std::string label_text(const Probe& probe) {
    return fmt::format("{:016x}", probe.label);
}

}  // namespace

std::string verdict_table(const HashVerdict& verdict, const Style& style) {
    Table table({{"SAMPLING AGAINST"},
                 {"CHI-SQUARED", Align::right},
                 {"DEGREES", Align::right},
                 {"P", Align::right},
                 {"RESULT"}},
                2);
    for (const HashVerdict::Test& test : verdict.tests) {
        const ChiSquared& result = test.result;
        if (result.degrees == 0) {
            table.add_row({test.name, "", "", "", {result_word(test), Tone::faint}});
            continue;
        }
        table.add_row({test.name,
                       fmt::format("{:.1f}", result.statistic),
                       std::to_string(result.degrees),
                       fmt::format("{:.3f}", result.p_value),
                       {result_word(test), test.passed ? Tone::good : Tone::warning}});
    }
    return style.paragraph(fmt::format(
               "{} of {} packets sampled at 1 in {}; {} repeat an earlier one.", verdict.sampled,
               verdict.packets, one_in(verdict.rate), human_percent(verdict.identical_share))) +
           '\n' + table.render(style) + '\n' + style.paragraph(conclusion(verdict), Tone::strong);
}

std::string verdict_json(const HashVerdict& verdict) {
    const auto describe = [](const HashVerdict::Test& test) {
        return Json::object({{"name", test.name},
                             {"chi_squared", test.result.statistic},
                             {"degrees", test.result.degrees},
                             {"p_value", test.result.p_value},
                             {"result", result_word(test)}});
    };
    return Json::object({{"type", "hash_check"},
                         {"schema", 1},
                         {"rate", verdict.rate},
                         {"packets", verdict.packets},
                         {"samples", verdict.sampled},
                         {"identical_share", verdict.identical_share},
                         {"tests", Json::array(verdict.tests, describe)},
                         {"result", result_word(verdict.is_tested(), verdict.passed())}})
        .line();
}

std::string verdict_csv(const HashVerdict& verdict) {
    std::string text = "name,chi_squared,degrees,p_value,result\n";
    for (const HashVerdict::Test& test : verdict.tests) {
        CsvRow row;
        row.add(test.name).add(test.result.statistic).add(test.result.degrees);
        text += row.add(test.result.p_value).add(result_word(test)).line();
    }
    return text;
}

std::string probe_table(const Probe& probe, const Style& style) {
    Table table({{""}, {""}});
    table.add_row({"flow", flow_text(probe.key, {}).line()});
    table.add_row({"sampled", "at 1 in " + one_in(probe.rate) + " and any higher rate"});
    table.add_row({"label", {label_text(probe), Tone::strong}});
    table.add_row({"payload", hex_of(probe.payload)});
    table.add_row({"packet", hex_of(probe.packet)});
    return table.render(style);
}

std::string probe_json(const Probe& probe) {
    return Json::object({{"type", "probe"},
                         {"schema", 1},
                         {"src", probe.key.src.to_string()},
                         {"dst", probe.key.dst.to_string()},
                         {"proto", probe.key.proto},
                         {"sport", probe.key.sport},
                         {"dport", probe.key.dport},
                         {"rate", probe.rate},
                         {"label", label_text(probe)},
                         {"payload", hex_of(probe.payload)},
                         {"packet", hex_of(probe.packet)}})
        .line();
}

std::string probe_csv(const Probe& probe) {
    CsvRow row;
    row.add(probe.key.src.to_string()).add(probe.key.dst.to_string()).add(probe.key.proto);
    row.add(probe.key.sport).add(probe.key.dport).add(probe.rate).add(label_text(probe));
    return "src,dst,proto,sport,dport,rate,label,payload,packet\n" +
           row.add(hex_of(probe.payload)).add(hex_of(probe.packet)).line();
}

}  // namespace tusk::paths
