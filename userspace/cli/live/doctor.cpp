#include <fmt/core.h>

#include "base/human.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/feature.h"
#include "cli/live/live_flags.h"
#include "sink/text/csv.h"
#include "sink/text/json.h"
#include "sink/text/table.h"
#include "source/live/diagnosis.h"

namespace tusk {
namespace {

const char* tc_mechanism(const Diagnosis& diagnosis) {
    return diagnosis.has_tcx ? "tcx" : "clsact";
}

std::string host_table(const Diagnosis& diagnosis, const Style& style) {
    Table table({{}, {}, {}}, 2);
    for (const Diagnosis::Capability& capability : diagnosis.capabilities) {
        table.add_row(
            {capability.name,
             capability.is_held ? Cell("held", Tone::good) : Cell("missing", Tone::warning),
             {capability.purpose, Tone::faint}});
    }
    const auto verdict = [&](const char* hooks, const std::string& obstacle) {
        return obstacle.empty()
                   ? style.paragraph(fmt::format("{}: available", hooks), Tone::good, 2)
                   : style.paragraph(fmt::format("{}: {}", hooks, obstacle), Tone::warning, 2);
    };
    return style.paragraph(fmt::format("Linux {}, where tc goes through {}", diagnosis.kernel,
                                       tc_mechanism(diagnosis)),
                           Tone::strong) +
           table.render(style) + verdict("XDP and tc", diagnosis.bpf_obstacle) +
           verdict("Socket hook", diagnosis.socket_obstacle);
}

std::string interface_facts(const Link& link, const Driver& driver) {
    const auto speed = static_cast<double>(driver.bits_per_second);
    return joined({driver.name.empty() ? link.kind : "driver " + driver.name,
                   link.is_loopback ? "loopback" : "",
                   link.framing == Framing::network ? "layer 3" : "", link.is_up ? "up" : "down",
                   fmt::format("MTU {}", link.mtu), speed > 0 ? human_bit_rate(speed) : "",
                   fmt::format("native XDP: {}", name_of(driver.xdp))},
                  ", ");
}

std::string doctor_table(const Diagnosis& diagnosis) {
    const Style style = Style::of_stdout();
    std::string text = host_table(diagnosis, style);
    for (const Diagnosis::Interface& interface : diagnosis.interfaces) {
        Table table({{}, {}, {}}, 2);
        for (const Diagnosis::Source& source : interface.sources) {
            table.add_row({name_of(source.direction), {source.hook, Tone::accent}, source.reason});
        }
        text += fmt::format("\n{}: {}\n{}", style.paint(interface.link.name, Tone::strong),
                            style.paint(interface_facts(interface.link, interface.driver), {}),
                            table.render(style));
    }
    return text;
}

Json interface_json(const Diagnosis::Interface& interface) {
    const Json sources = Json::array(interface.sources, [](const Diagnosis::Source& source) {
        return Json::object({{"direction", name_of(source.direction)},
                             {"hook", source.hook},
                             {"reason", source.reason}});
    });
    return Json::object({{"interface", interface.link.name},
                         {"driver", interface.driver.name},
                         {"kind", interface.link.kind},
                         {"up", interface.link.is_up},
                         {"mtu", interface.link.mtu},
                         {"link_bits_per_second", interface.driver.bits_per_second},
                         {"native_xdp", name_of(interface.driver.xdp)},
                         {"runs_xdp", interface.link.runs_xdp},
                         {"sources", sources}});
}

std::string doctor_json(const Diagnosis& diagnosis) {
    Json capabilities = Json::object();
    for (const Diagnosis::Capability& capability : diagnosis.capabilities) {
        capabilities.set(capability.name, capability.is_held);
    }
    const auto access = [](const std::string& obstacle) {
        return Json::object({{"available", obstacle.empty()}}).set_unless_empty("reason", obstacle);
    };
    const auto as_text = [](const std::string& text) { return Json(text); };
    return Json::object({{"type", "doctor"},
                         {"schema", 1},
                         {"kernel", diagnosis.kernel},
                         {"tc", tc_mechanism(diagnosis)},
                         {"capabilities", capabilities},
                         {"bpf", access(diagnosis.bpf_obstacle)},
                         {"socket", access(diagnosis.socket_obstacle)},
                         {"interfaces", Json::array(diagnosis.interfaces, interface_json)},
                         {"warnings", Json::array(diagnosis.warnings, as_text)},
                         {"problems", Json::array(diagnosis.problems, as_text)}})
        .line();
}

std::string doctor_csv(const Diagnosis& diagnosis) {
    std::vector<std::string> missing;
    for (const Diagnosis::Capability& capability : diagnosis.capabilities) {
        missing.push_back(capability.is_held ? "" : capability.name);
    }
    CsvRow headings;
    for (const char* heading :
         {"interface", "direction", "hook", "reason", "driver", "mtu", "link_bits_per_second",
          "native_xdp", "kernel", "tc", "missing_capabilities"}) {
        headings.add(heading);
    }
    std::string text = headings.line();
    for (const Diagnosis::Interface& interface : diagnosis.interfaces) {
        for (const Diagnosis::Source& source : interface.sources) {
            CsvRow row;
            row.add(interface.link.name).add(name_of(source.direction));
            row.add(source.hook).add(source.reason);
            row.add(interface.driver.name).add(interface.link.mtu);
            row.add(interface.driver.bits_per_second).add(name_of(interface.driver.xdp));
            row.add(diagnosis.kernel).add(tc_mechanism(diagnosis)).add(joined(missing, " "));
            text += row.line();
        }
    }
    return text;
}

class DoctorCommand : public Command {
public:
    void declare(Flags& flags) override {
        live_.declare_selection(flags);
        flags.group("Output");
        flags.choice<Format>("format", "How to print the findings [table]", format_);
    }

    ExitStatus run() override {
        const Diagnosis diagnosis = diagnose(live_.options().watch);
        write_stdout(format_ == Format::json  ? doctor_json(diagnosis)
                     : format_ == Format::csv ? doctor_csv(diagnosis)
                                              : doctor_table(diagnosis));
        for (const std::string& warning : diagnosis.warnings) {
            log_warning(warning);
        }
        if (!diagnosis.problems.empty()) {
            throw Error("tusk run would fail: " + diagnosis.problems.front());
        }
        return ExitStatus::done;
    }

private:
    LiveFlags live_;
    Format format_ = Format::table;
};

const CommandRegistration doctor_registration({
    .position = 70,
    .name = "doctor",
    .summary = "Say which hooks run would use and what is missing, without attaching",
    .examples = "  tusk doctor                      the default route's interface\n"
                "  tusk doctor -i '*'               every interface\n"
                "  tusk doctor -i eth0 --hook xdp   status 1 if that is known to fail",
    .make = make_command<DoctorCommand>,
});

}  // namespace
}  // namespace tusk
