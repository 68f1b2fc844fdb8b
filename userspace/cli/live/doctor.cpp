#include <fmt/core.h>

#include "base/human.h"
#include "base/log.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/feature.h"
#include "cli/live/live_flags.h"
#include "cli/meter_flags.h"
#include "cli/trajectory_flags.h"
#include "format/csv.h"
#include "format/json.h"
#include "format/table.h"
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
    const std::string heading =
        fmt::format("Linux {} with {} possible CPUs, where tc goes through {}", diagnosis.kernel,
                    diagnosis.possible_cpus, tc_mechanism(diagnosis));
    const std::string memory = fmt::format(
        "Memory: {} gives a table of {} slots: one for an IPv4 flow, two for an IPv6 flow. By "
        "default, sampling begins shortly before it is full",
        human_memory(static_cast<double>(diagnosis.memory)),
        human_count(static_cast<double>(diagnosis.table_capacity)));
    return style.paragraph(heading, Tone::strong) + table.render(style) +
           verdict("XDP and tc", diagnosis.bpf_obstacle) +
           verdict("Socket hook", diagnosis.socket_obstacle) +
           (diagnosis.table_capacity > 0 ? style.paragraph(memory, Tone::good, 2) : "");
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
        text += fmt::format("\n{}: {}\n", style.paint(interface.link.name, Tone::strong),
                            style.paint(interface_facts(interface.link, interface.driver), {}));
        for (const Diagnosis::Source& source : interface.sources) {
            text += style.paragraph(
                fmt::format("{} by {}: {}", name_of(source.direction), source.hook, source.reason),
                Tone::plain, 2);
            if (!source.cost.empty()) {
                text += style.paragraph("Cost: " + source.cost, Tone::warning, 4);
            }
        }
    }
    return text;
}

Json interface_json(const Diagnosis::Interface& interface) {
    const Json sources = Json::array(interface.sources, [](const Diagnosis::Source& source) {
        return Json::object({{"direction", name_of(source.direction)},
                             {"hook", source.hook},
                             {"reason", source.reason}})
            .set_unless_empty("cost", source.cost);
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
                         {"possible_cpus", diagnosis.possible_cpus},
                         {"memory", diagnosis.memory},
                         {"table_capacity", diagnosis.table_capacity},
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
          "native_xdp", "kernel", "tc", "missing_capabilities", "cost"}) {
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
            text += row.add(source.cost).line();
        }
    }
    return text;
}

class DoctorCommand : public Command {
public:
    void declare(Flags& flags) override {
        live_.declare_selection(flags);
        meter_.declare_counting(flags);
        flags.group("Samples");
        trajectory_.declare(flags, "Trajectory sampling, as run will have it [off]");
        flags.value("sflow", "HOST:PORT", "sFlow, as run will have it; nothing is sent [off]",
                    [this](std::string_view /*collector*/) { has_sflow_ = true; });
        flags.group("Output");
        flags.choice<Format>("format", "How to print the findings [table]", format_);
    }

    ExitStatus run() override {
        const Diagnosis diagnosis = diagnose(live_.options().watch, meter_config());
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
    MeterConfig meter_config() {
        MeterConfig config = meter_.finish_counting();
        config.packet_samples_one_in = has_sflow_ ? default_packet_samples_one_in : 0;
        if (trajectory_.has_rate()) {
            config.trajectory = trajectory_.finish();
        }
        return config;
    }

    LiveFlags live_;
    MeterFlags meter_;
    TrajectoryFlags trajectory_;
    bool has_sflow_ = false;
    Format format_ = Format::table;
};

const CommandRegistration doctor_registration({
    .position = 70,
    .name = "doctor",
    .summary = "Say whether run will work, on which hooks and at what cost, without attaching",
    .examples = "  sudo tusk doctor                                the default route's interface\n"
                "  sudo tusk doctor -i '*'                         every interface\n"
                "  sudo tusk doctor -i eth0 --hook xdp             what XDP would do to it\n"
                "  sudo tusk doctor --config /etc/tusk/tusk.toml   before starting the service",
    .make = make_command<DoctorCommand>,
});

}  // namespace
}  // namespace tusk
