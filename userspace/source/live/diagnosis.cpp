#include "source/live/diagnosis.h"

#include "source/datapath/kernel_datapath.h"
#include "source/live/access.h"
#include "source/live/bpf_link.h"
#include "source/live/capabilities.h"
#include "source/live/default_route.h"
#include "source/live/watcher.h"

namespace tusk {
namespace {

Diagnosis::Capability examine_capability(int capability, const char* purpose) {
    return {capability_name(capability), holds_capability(capability), purpose};
}

Diagnosis examine_host() {
    const std::string refusal = bpf_obstacle();
    return {.kernel = running_kernel().release,
            .has_tcx = kernel_has_tcx(),
            .possible_cpus = kernel_site(1).cpus,
            .capabilities = {examine_capability(CAP_BPF, "loads the XDP and tc programs"),
                             examine_capability(CAP_NET_ADMIN, "puts them on interfaces"),
                             examine_capability(CAP_PERFMON,
                                                "counts egress after the queue, and all faster"),
                             examine_capability(CAP_NET_RAW,
                                                "optional: the socket hook and --promiscuous")},
            .bpf_obstacle = refusal.empty() ? old_kernel_obstacle() : refusal,
            .socket_obstacle = packet_socket_obstacle()};
}

// Goes through the steps of a start, up to the one that attaches.
class DryRun {
public:
    DryRun(const WatchOptions& options, const MeterConfig& config)
        : options_(options), config_(config) {}

    Diagnosis run() {
        const Selection selection(patterns(), links_);
        open(sources_needed(selection, options_));
        if (options_.promiscuous) {
            attempt([] { return Promiscuity(); });
        }
        std::vector<Link> selected;
        unsigned matched = 0;
        for (const auto& [index, link] : links_) {
            if (selection.is_named(link.name) ||
                (selection.matches(link.name) && ++matched <= options_.max_interfaces)) {
                selected.push_back(link);
                examine(examine_device(link, links_, qdiscs_));
            }
        }
        warn(selection.idle_glob_warnings(links_));
        warn(stacking_warnings(links_, selected));
        if (matched > options_.max_interfaces) {
            warn({too_many_interfaces(options_)});
        }
        return diagnosis_;
    }

private:
    // Returns the problem, or nothing.
    template <typename Step>
    std::string attempt(Step step) {
        try {
            step();
            return "";
        } catch (const Error& error) {
            return diagnosis_.problems.emplace_back(error.what());
        }
    }

    void warn(const std::vector<std::string>& warnings) {
        diagnosis_.warnings.insert(diagnosis_.warnings.end(), warnings.begin(), warnings.end());
    }

    std::vector<std::string> patterns() {
        if (options_.interfaces.empty() && default_route_interfaces().empty()) {
            diagnosis_.problems.emplace_back(
                "there is no default route; name an interface with -i");
            return {"*"};
        }
        return options_.interfaces;
    }

    void open(unsigned sources) {
        diagnosis_.memory = config_.memory;
        attempt([&] {
            OpenedHooks opened = open_hooks(options_.hook, config_, sources);
            hooks_ = std::move(opened.hooks);
            diagnosis_.table_capacity = hooks_->datapath().state().slots();
            if (!opened.bpf_obstacle.empty()) {
                diagnosis_.bpf_obstacle = opened.bpf_obstacle;
            }
        });
    }

    // Where privileges are missing, what granting them would give.
    Means means() const {
        if (hooks_) {
            return hooks_->means();
        }
        Means granted = kernel_means(config_);
        granted.engine = options_.hook == WantedHook::socket ? Engine::socket : Engine::kernel;
        return granted;
    }

    void examine(const Device& device) {
        Diagnosis::Interface interface { .link = device.link, .driver = device.driver };
        for (const Direction direction : directions_for(device.link, options_.directions)) {
            HookPlan plan{direction, next_source_++};
            const std::string problem = attempt([&] {
                plan.choice = choose_hook(device, direction, options_.hook, means());
                if (hooks_) {
                    hooks_->prepare(device, plan);
                }
            });
            const HookChoice& choice = plan.choice;
            interface.sources.push_back(
                problem.empty() ? Diagnosis::Source{direction, std::string(name_of(choice.hook)),
                                                    choice.reason, choice.cost}
                                : Diagnosis::Source{direction, "none", problem});
        }
        diagnosis_.interfaces.push_back(std::move(interface));
    }

    const WatchOptions& options_;
    const MeterConfig& config_;
    Diagnosis diagnosis_ = examine_host();
    Links links_ = dump_links();
    Qdiscs qdiscs_ = dump_qdiscs();
    std::unique_ptr<Hooks> hooks_;  // null if they are out of reach
    SourceId next_source_ = 0;
};

}  // namespace

Diagnosis diagnose(const WatchOptions& options, const MeterConfig& config) {
    return DryRun(options, config).run();
}

}  // namespace tusk
