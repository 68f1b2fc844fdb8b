#include "stats/merge/flow_labels.h"

namespace tusk {
namespace {

constexpr std::array name_members{&FlowNames::src_host, &FlowNames::dst_host, &FlowNames::service};

bool is_known(const Owner& owner) {
    return owner.pid != 0 || !owner.process.empty() || !owner.user.empty() || !owner.cgroup.empty();
}

}  // namespace

void LabelPool::complete(SharedLabels& labels, const Elephant& flow) {
    if (!labels) {
        labels = share(flow.owner, flow.names);
        return;
    }
    if (flow.owner.pid != 0 ? flow.owner.pid != labels->owner.pid
                            : is_known(flow.owner) && !is_known(labels->owner)) {
        labels = share(flow.owner, labels->names);
    }
    for (const auto name : name_members) {
        if ((labels->names.*name).empty() && !(flow.names.*name).empty()) {
            FlowNames names = labels->names;
            names.*name = flow.names.*name;
            labels = share(labels->owner, names);
        }
    }
}

SharedLabels LabelPool::of_group(const FlowKey& key, const Elephant& flow) {
    return share(flow.owner, {key.src.is_host() ? flow.names.src_host : std::string(),
                              key.dst.is_host() ? flow.names.dst_host : std::string()});
}

void LabelPool::join(SharedLabels& labels, const Elephant& flow) {
    if (labels && is_known(labels->owner) && labels->owner != flow.owner) {
        labels = share({}, labels->names);
    }
}

SharedLabels LabelPool::share(const Owner& owner, const FlowNames& names) {
    const size_t letters = names.src_host.size() + names.dst_host.size() + names.service.size();
    if (letters == 0 && !is_known(owner)) {
        return nullptr;
    }
    SharedLabels& recent = recent_[(owner.pid * 31 + letters) % recent_.size()];
    const auto same_name = [&](auto name) { return recent->names.*name == names.*name; };
    if (!recent || recent->owner != owner || !std::ranges::all_of(name_members, same_name)) {
        recent = std::make_shared<const FlowLabels>(FlowLabels{owner, names});
    }
    return recent;
}

}  // namespace tusk
