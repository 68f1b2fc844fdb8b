#include <fcntl.h>
#include <sched.h>

#include "source/live/kernel_hooks.h"
#include "source/live/link_monitor.h"
#include "tests/kernel/test_run.h"

namespace tusk::testing {
namespace {

// No system test gets here: `auto` plans XDP only for hardware. Loopback stands in for a NIC whose
// driver refuses.
class RefusedXdp : public KernelTest {
protected:
    void TearDown() override { ::setns(home_.get(), CLONE_NEWNET); }

private:
    Descriptor home_{::open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC)};
};

TEST_F(RefusedXdp, FallsBackToTcWithTheKernelsReason) {
    ASSERT_EQ(::unshare(CLONE_NEWNET), 0);
    KernelHooks hooks({.memory = 1 << 20}, 1);
    const PlacedHook placed =
        hooks.place({.link = *find_link(dump_links(), "lo")},
                    {Direction::ingress, 0, {.hook = Hook::xdp, .may_fall_back = true}});
    EXPECT_EQ(placed.choice.hook, Hook::tc);
    EXPECT_EQ(placed.choice.reason,
              "the kernel refused xdp on lo at MTU 65536: Operation not supported");
    EXPECT_TRUE(placed.attachment->is_in_place());
    EXPECT_FALSE(find_link(dump_links(), "lo")->runs_xdp) << "generic XDP was taken instead";
}

}  // namespace
}  // namespace tusk::testing
