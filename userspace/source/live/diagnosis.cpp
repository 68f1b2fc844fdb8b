#include "source/live/diagnosis.h"

#include <sys/utsname.h>

#include "source/live/access.h"
#include "source/live/bpf_link.h"
#include "source/live/capabilities.h"
#include "source/live/default_route.h"
#include "source/live/link_monitor.h"
#include "source/live/selection.h"

namespace tusk {
namespace {

Diagnosis::Capability examine_capability(int capability, const char* purpose) {
    return {capability_name(capability), holds_capability(capability), purpose};
}

Diagnosis examine_host() {
    utsname system{};
    ::uname(&system);
    return {.kernel = system.release,
            .has_tcx = kernel_has_tcx(),
            .capabilities = {examine_capability(CAP_BPF, "loads the XDP and tc programs"),
                             examine_capability(CAP_NET_ADMIN, "puts them on interfaces"),
                             examine_capability(CAP_PERFMON, "optional: they run faster"),
                             examine_capability(CAP_NET_RAW,
                                                "optional: the socket hook and --promiscuous")},
            .bpf_obstacle = bpf_obstacle(),
            .socket_obstacle = packet_socket_obstacle()};
}

// Where privileges are missing, the engine that granting them would give.
Engine examine_engine(Hook hook, Diagnosis& diagnosis) {
    try {
        return choose_engine(hook).engine;
    } catch (const Error& error) {
        diagnosis.problems.emplace_back(error.what());
        return hook == Hook::socket ? Engine::socket : Engine::kernel;
    }
}

std::vector<Link> examine_selection(std::vector<std::string> patterns, const Links& links,
                                    Diagnosis& diagnosis) {
    if (patterns.empty() && default_route_interfaces().empty()) {
        diagnosis.warnings.emplace_back("there is no default route, so tusk run needs -i");
        patterns = {"*"};
    }
    const Selection selection(patterns, links);
    std::vector<Link> selected;
    for (const auto& [index, link] : links) {
        if (selection.matches(link.name)) {
            selected.push_back(link);
        }
    }
    for (std::string& warning : selection.idle_glob_warnings(links)) {
        diagnosis.warnings.push_back(std::move(warning));
    }
    for (std::string& warning : stacking_warnings(links, selected)) {
        diagnosis.warnings.push_back(std::move(warning));
    }
    return selected;
}

void examine_link(const Link& link, const WatchOptions& options, Engine engine,
                  Diagnosis& diagnosis) {
    Diagnosis::Interface interface { .link = link, .driver = query_driver(link) };
    for (const Direction direction : directions_for(link, options.directions)) {
        try {
            const HookChoice choice =
                choose_hook(link, interface.driver, direction, options, engine);
            interface.sources.push_back(
                {direction, std::string(name_of(choice.hook)), choice.reason});
        } catch (const Error& error) {
            interface.sources.push_back({direction, "none", error.what()});
            diagnosis.problems.emplace_back(error.what());
        }
    }
    diagnosis.interfaces.push_back(std::move(interface));
}

}  // namespace

Diagnosis diagnose(const WatchOptions& options) {
    Diagnosis diagnosis = examine_host();
    const Engine engine = examine_engine(options.hook, diagnosis);
    for (const Link& link : examine_selection(options.interfaces, dump_links(), diagnosis)) {
        examine_link(link, options, engine, diagnosis);
    }
    return diagnosis;
}

}  // namespace tusk
