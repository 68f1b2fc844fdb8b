#include "annotate/service_names.h"

#include <netdb.h>

namespace tusk {

ServiceNames::ServiceNames() {
    while (const servent* service = ::getservent()) {
        names_.try_emplace({service->s_proto, ntohs(static_cast<uint16_t>(service->s_port))},
                           service->s_name);
    }
    ::endservent();
}

void ServiceNames::annotate(Window& window) {
    for (Elephant& flow : window.elephants) {
        const FlowKey& key = flow.key;
        for (const uint16_t port :
             {std::max(key.sport, key.dport), std::min(key.sport, key.dport)}) {
            if (const auto found = names_.find({protocol_name(key.proto), port});
                found != names_.end()) {
                flow.names.service = found->second;
            }
        }
    }
}

}  // namespace tusk
