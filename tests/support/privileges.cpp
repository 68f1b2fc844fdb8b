#include "tests/support/privileges.h"

#include <sys/capability.h>

#include <future>

#include "base/error.h"

namespace tusk::testing {

// Capabilities belong to a thread.
void run_without_perfmon(const std::function<void()>& work) {
    std::async(std::launch::async, [&work] {
        const std::unique_ptr<void, int (*)(void*)> few(cap_from_text("cap_bpf,cap_net_admin=ep"),
                                                        cap_free);
        if (cap_set_proc(static_cast<cap_t>(few.get())) != 0) {
            throw SystemError("cannot drop capabilities");
        }
        work();
    }).get();
}

}  // namespace tusk::testing
