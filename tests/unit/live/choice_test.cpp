#include <gmock/gmock.h>

#include "base/error.h"
#include "source/live/hook_choice.h"
#include "source/live/selection.h"

namespace tusk {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::ThrowsMessage;

const Link nic{.index = 2, .name = "eth0"};
const Link busy_nic{.index = 2, .name = "eth0", .runs_xdp = true};
const Link veth{.index = 3, .name = "veth0", .kind = "veth"};
const Link vpn{.index = 4, .name = "wg0", .kind = "wireguard", .framing = Framing::network};
const Link loopback{.index = 1, .name = "lo", .is_loopback = true};

HookChoice ingress_choice(const Link& link, XdpSupport xdp, const WatchOptions& options = {}) {
    return choose_hook(link, {.xdp = xdp}, Direction::ingress, options, Engine::kernel);
}

TEST(HookChoice, AutoTakesXdpOnlyOnAFreeNic) {
    struct Case {
        Link link;
        XdpSupport xdp;
        Hook hook;
        const char* reason;
    };
    const Case cases[] = {
        {nic, XdpSupport::multi_buffer, Hook::xdp, "driver has native XDP"},
        {nic, XdpSupport::single_buffer, Hook::xdp, "driver has native XDP"},
        {nic, XdpSupport::unknown, Hook::xdp, "fall back"},
        {nic, XdpSupport::none, Hook::tc, "no native XDP"},
        {busy_nic, XdpSupport::multi_buffer, Hook::tc, "another XDP program"},
        {veth, XdpSupport::multi_buffer, Hook::tc, "virtual"},
        {vpn, XdpSupport::unknown, Hook::tc, "layer-3"},
        {loopback, XdpSupport::unknown, Hook::tc, "loopback"},
    };
    for (const Case& one : cases) {
        const HookChoice choice = ingress_choice(one.link, one.xdp);
        EXPECT_EQ(choice.hook, one.hook) << one.reason;
        EXPECT_THAT(choice.reason, HasSubstr(one.reason));
        EXPECT_EQ(choice.may_fall_back, one.hook == Hook::xdp) << one.reason;
    }
}

TEST(HookChoice, NativeXdpComesWithTheWayToAvoidALinkReset) {
    for (const Hook hook : {Hook::automatic, Hook::xdp}) {
        EXPECT_THAT(ingress_choice(nic, XdpSupport::multi_buffer, {.hook = hook}).reason,
                    HasSubstr("--hook tc avoids"));
    }
}

TEST(HookChoice, ABriefLookTakesTcUnlessXdpIsNamed) {
    EXPECT_EQ(ingress_choice(nic, XdpSupport::multi_buffer, {.is_brief = true}).hook, Hook::tc);
    EXPECT_EQ(
        ingress_choice(nic, XdpSupport::multi_buffer, {.hook = Hook::xdp, .is_brief = true}).hook,
        Hook::xdp);
}

TEST(HookChoice, EgressIsTcInTheKernel) {
    for (const Hook hook : {Hook::automatic, Hook::xdp, Hook::xdp_generic, Hook::tc}) {
        EXPECT_EQ(choose_hook(nic, {}, Direction::egress, {.hook = hook}, Engine::kernel).hook,
                  Hook::tc);
    }
    EXPECT_EQ(choose_hook(nic, {}, Direction::egress, {}, Engine::socket).hook, Hook::socket);
}

TEST(HookChoice, ANamedHookIsTakenOrRefusedButNeverReplaced) {
    const WatchOptions native{.hook = Hook::xdp};
    const WatchOptions generic{.hook = Hook::xdp_generic};
    EXPECT_FALSE(ingress_choice(veth, XdpSupport::unknown, native).may_fall_back);
    EXPECT_EQ(ingress_choice(loopback, XdpSupport::none, generic).hook, Hook::xdp_generic);
    EXPECT_THROW(ingress_choice(nic, XdpSupport::none, native), Error);
    EXPECT_THROW(ingress_choice(busy_nic, XdpSupport::multi_buffer, native), Error);
    EXPECT_THROW(ingress_choice(vpn, XdpSupport::unknown, generic), Error);
}

TEST(Directions, LoopbackIsCountedOnce) {
    EXPECT_THAT(directions_for(nic, Directions::both),
                ElementsAre(Direction::ingress, Direction::egress));
    EXPECT_THAT(directions_for(loopback, Directions::both), ElementsAre(Direction::ingress));
    EXPECT_THAT(directions_for(loopback, Directions::egress), ElementsAre(Direction::egress));
}

TEST(Stacking, IsFoundThroughDevicesThatAreNotWatched) {
    const Links links{{2, {.index = 2, .name = "eth0", .master = 4}},
                      {3, {.index = 3, .name = "eth1", .master = 4}},
                      {4, {.index = 4, .name = "bond0"}},
                      {5, {.index = 5, .name = "vlan7", .master = 6, .lower = 4}},
                      {6, {.index = 6, .name = "br0"}}};
    EXPECT_THAT(stacking_warnings(links, {links.at(2), links.at(6)}),
                ElementsAre(HasSubstr("br0 is stacked on eth0")));
    EXPECT_THAT(stacking_warnings(links, {links.at(2), links.at(3)}), IsEmpty());
}

TEST(Stacking, ADeviceThatNamesItselfIsNoStack) {
    const Links links{{2, {.index = 2, .name = "sit0", .lower = 2}}};
    EXPECT_THAT(stacking_warnings(links, {links.at(2)}), IsEmpty());
}

TEST(Selection, NamesMustExistButGlobsMayWait) {
    const Links links{{1, loopback}, {2, nic}};
    const Selection selection({"eth0", "eth0", "wg[0-3]"}, links);
    EXPECT_EQ(selection.name_count(), 1U);
    EXPECT_TRUE(selection.matches("wg2"));
    EXPECT_FALSE(selection.matches("wg4"));
    EXPECT_FALSE(selection.matches("eth00"));
    EXPECT_THAT(selection.idle_glob_warnings(links), ElementsAre(HasSubstr("wg[0-3]")));
    EXPECT_THAT([&] { return Selection({"eth1"}, links); },
                ThrowsMessage<Error>("no such interface 'eth1'; this host has lo, eth0"));
}

TEST(Selection, AnExistingNameIsNeverAGlob) {
    const Selection selection({"a*"}, {{2, {.index = 2, .name = "a*"}}});
    EXPECT_TRUE(selection.matches("a*"));
    EXPECT_FALSE(selection.matches("ab"));
}

}  // namespace
}  // namespace tusk
