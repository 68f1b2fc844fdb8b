#include "stats/merge/flow_labels.h"

#include "model/flow_fields.h"

namespace tusk {
namespace {

bool has_any_field(const Owner& owner) {
    bool known = false;
    for_each_field_of<Owner>([&](const auto& field) {
        known = known || owner.*field.member != typename std::decay_t<decltype(field)>::Value();
    });
    return known;
}

}  // namespace

void LabelPool::complete(SharedLabels& labels, const Elephant& flow) {
    if (!labels) {
        labels = share(flow.owner, flow.names);
        return;
    }
    if (flow.owner.pid != 0 ? flow.owner.pid != labels->owner.pid
                            : has_any_field(flow.owner) && !has_any_field(labels->owner)) {
        labels = share(flow.owner, labels->names);
    }
    for_each_field_of<FlowNames>([&](const auto& field) {
        const auto name = field.member;
        if ((labels->names.*name).empty() && !(flow.names.*name).empty()) {
            FlowNames names = labels->names;
            names.*name = flow.names.*name;
            labels = share(labels->owner, names);
        }
    });
}

SharedLabels LabelPool::of_group(const FlowKey& key, const Elephant& flow) {
    return share(flow.owner, {key.src.is_host() ? flow.names.src_host : std::string(),
                              key.dst.is_host() ? flow.names.dst_host : std::string()});
}

void LabelPool::join(SharedLabels& labels, const Elephant& flow) {
    if (labels && has_any_field(labels->owner) && labels->owner != flow.owner) {
        labels = share({}, labels->names);
    }
}

SharedLabels LabelPool::share(const Owner& owner, const FlowNames& names) {
    size_t letters = 0;
    for_each_field_of<FlowNames>(
        [&](const auto& field) { letters += (names.*field.member).size(); });
    if (letters == 0 && !has_any_field(owner)) {
        return nullptr;
    }
    SharedLabels& recent = recent_[(owner.pid * 31 + letters) % recent_.size()];
    if (!recent || recent->owner != owner || recent->names != names) {
        recent = std::make_shared<const FlowLabels>(FlowLabels{owner, names});
    }
    return recent;
}

}  // namespace tusk
