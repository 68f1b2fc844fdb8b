#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "annotate/annotator.h"

namespace tusk {

// Names each elephant's service after the lower of its ports that /etc/services lists.
class ServiceNames : public Annotator {
public:
    ServiceNames();
    void annotate(Window& window) override;

private:
    std::map<std::pair<std::string, uint16_t>, std::string> names_;  // by protocol and port
};

}  // namespace tusk
