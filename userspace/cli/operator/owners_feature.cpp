#include <linux/capability.h>

#include "annotate/host_names.h"
#include "annotate/owners/owner_finder.h"
#include "annotate/service_names.h"
#include "base/error.h"
#include "cli/feature.h"

namespace tusk {
namespace {

constexpr Duration patience_for_captures = std::chrono::seconds(2);

class OwnersFeature : public Feature {
public:
    void declare(Flags& flags, Mode mode) override {
        flags.group("Names");
        flags.toggle("resolve", "Show host names; this asks the system's resolver", resolves_);
        if (mode != Mode::read) {
            flags.toggle("no-owners", "Do not look for the process and container behind each flow",
                         skips_owners_);
        }
    }

    void install(Setup& setup) override {
        const bool is_live = setup.mode != Mode::read;
        setup.annotators.push_back(std::make_unique<ServiceNames>());
        if (resolves_) {
            setup.annotators.push_back(std::make_unique<HostNames>(
                reverse_lookup, is_live ? Duration::zero() : patience_for_captures));
        }
        if (is_live && !skips_owners_ && setup.meter.grouping.is_flow()) {
            auto owners = std::make_unique<OwnerFinder>(setup.interval, setup.meter.memory);
            // For containers' names, for other namespaces and NAT, and for the search of /proc.
            setup.kept_capabilities.insert(setup.kept_capabilities.end(),
                                           {CAP_DAC_READ_SEARCH, CAP_NET_ADMIN});
            if (!owners->has_hook()) {
                setup.kept_capabilities.push_back(CAP_SYS_PTRACE);
            }
            setup.owners = owners.get();
            setup.annotators.push_back(std::move(owners));
        } else if (skips_owners_ && (setup.by == By::process || setup.by == By::container)) {
            throw UsageError("--no-owners leaves nothing for this --by to sum by");
        }
    }

private:
    bool resolves_ = false;
    bool skips_owners_ = false;
};

const FeatureRegistration owners_registration(40, make_feature<OwnersFeature>);

}  // namespace
}  // namespace tusk
