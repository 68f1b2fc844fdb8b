#pragma once

#include <functional>
#include <memory>
#include <string>

#include "annotate/annotator.h"

namespace tusk {

// By the system's resolver, which may take many seconds. Empty if there is no name.
std::string reverse_lookup(const Address& host);

// Names the elephants' hosts from a cache that other threads fill, so an address stays a number
// in the first window that it appears in.
class HostNames : public Annotator {
public:
    using Lookup = std::function<std::string(const Address&)>;

    // `patience` is how long all windows together may wait for names. It is for captures, which
    // are read faster than any resolver answers; live it is 0.
    HostNames(Lookup lookup, Duration patience);
    ~HostNames() override;

    void start() override;
    void annotate(Window& window) override;

private:
    // The threads share it and are never joined: a lookup cannot be interrupted.
    struct Cache;

    std::shared_ptr<Cache> cache_;
    Duration patience_;
};

}  // namespace tusk
