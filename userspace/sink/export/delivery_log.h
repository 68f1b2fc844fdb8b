#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/time.h"

namespace tusk {

// Counts what one export loses, and tells the operator: at once, and then at most once a minute.
class DeliveryLog {
public:
    // As count_loss takes them: "ipfix", "records".
    DeliveryLog(std::string output, std::string unit);

    void failed(std::string_view reason);
    void lost(uint64_t count);
    void succeeded();

    // Sums up the losses, if there were any: in a warning, or in an Error if `fatal`.
    void finish(bool fatal) const;

private:
    std::string losses() const;

    std::string output_;
    std::string unit_;
    uint64_t lost_ = 0;
    std::optional<Duration> last_warning_;
    bool recovery_is_news_ = false;
};

}  // namespace tusk
