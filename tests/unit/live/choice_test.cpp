#include <gmock/gmock.h>

#include "base/error.h"
#include "source/live/hook_choice.h"
#include "source/live/selection.h"
#include "source/live/sender_routes.h"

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

const Means linux_6_1{.kernel = {6, 1}};
const Means linux_6_12{.kernel = {6, 12}, .has_tcx = true};

Device device_of(const char* driver, Link link = nic, XdpSupport xdp = XdpSupport::multi_buffer) {
    return {.link = std::move(link), .driver = {.name = driver, .xdp = xdp, .is_in_tree = true}};
}

template <typename Change>
Device changed(Device device, Change change) {
    change(device);
    return device;
}

HookChoice ingress_choice(const Device& device, WantedHook wanted = WantedHook::automatic,
                          const Means& means = linux_6_12) {
    return choose_hook(device, Direction::ingress, wanted, means);
}

TEST(HookChoice, AutoTakesXdpOnlyWhereItChangesNothing) {
    const Device tsnep = device_of("tsnep");
    const HookChoice harmless = ingress_choice(tsnep);
    EXPECT_EQ(harmless.hook, Hook::xdp);
    EXPECT_TRUE(harmless.may_fall_back);
    EXPECT_EQ(harmless.cost, "");

    const std::pair<Device, const char*> others[] = {
        {device_of("virtio_net"), "switches off receive offloads"},
        {device_of("igb"), "resets the link"},
        {device_of("mlx5_core"), "interrupts traffic"},
        {device_of("sfc"), "forbids jumbo frames"},
        {device_of("vif"), "drops every packet"},
        {device_of("never_heard_of"), "may reset the link"},
        {device_of("e1000e", nic, XdpSupport::none), "no native XDP"},
        {changed(tsnep, [](Device& it) { it.driver.is_in_tree = false; }), "may reset the link"},
        {changed(device_of("sfc"), [](Device& it) { it.link.mtu = 3600; }), "no XDP at MTU 3600"},
        {changed(tsnep, [](Device& it) { it.upper_with_xdp = "bond0"; }), "running on bond0"},
        {device_of("tsnep", busy_nic), "another XDP program"},
        {device_of("veth", veth), "virtual"},
        {device_of("wireguard", vpn, XdpSupport::unknown), "layer-3"},
        {device_of("", loopback, XdpSupport::unknown), "loopback"},
    };
    for (const auto& [device, reason] : others) {
        const HookChoice choice = ingress_choice(device);
        EXPECT_EQ(choice.hook, Hook::tc) << reason;
        EXPECT_THAT(choice.reason, HasSubstr(reason));
        EXPECT_EQ(choice.cost, "") << reason;
        EXPECT_FALSE(choice.interrupts) << reason;
    }
    EXPECT_EQ(ingress_choice(tsnep, WantedHook::automatic, {.kernel = {6, 13}}).hook, Hook::tc);
}

TEST(HookChoice, NamedXdpComesWithItsCostOnThisDriver) {
    const std::tuple<const char*, const char*, bool> cases[] = {
        {"virtio_net", "switches off receive offloads, which --hook tc avoids", true},
        {"ixgbe", "XDP on ixgbe resets the link", true},
        {"never_heard_of", "may reset the link", true},
        {"veth", "segmentation offload", false},
    };
    for (const auto& [driver, cost, interrupts] : cases) {
        const HookChoice choice = ingress_choice(device_of(driver), WantedHook::xdp);
        EXPECT_EQ(choice.hook, Hook::xdp);
        EXPECT_THAT(choice.cost, HasSubstr(cost));
        EXPECT_EQ(choice.interrupts, interrupts) << driver;
        EXPECT_FALSE(choice.may_fall_back);
    }
    EXPECT_EQ(ingress_choice(device_of("tsnep"), WantedHook::xdp).cost, "");
    EXPECT_THAT(ingress_choice(device_of("tsnep"), WantedHook::xdp_generic).cost, HasSubstr("LRO"));
}

TEST(HookChoice, ANamedHookIsTakenOrRefusedButNeverReplaced) {
    const Device refusing[] = {
        device_of("e1000e", nic, XdpSupport::none),
        device_of("igb", busy_nic),
        device_of("wireguard", vpn, XdpSupport::unknown),
        changed(device_of("mlx5_core"), [](Device& it) { it.driver.has_lro = true; }),
        changed(device_of("ena", nic, XdpSupport::single_buffer),
                [](Device& it) { it.link.mtu = 65536; }),
    };
    for (const Device& device : refusing) {
        EXPECT_THROW(ingress_choice(device, WantedHook::xdp), Error) << device.driver.name;
    }
    EXPECT_THROW(ingress_choice(device_of("wireguard", vpn), WantedHook::xdp_generic), Error);
    EXPECT_EQ(
        ingress_choice(device_of("", loopback, XdpSupport::none), WantedHook::xdp_generic).hook,
        Hook::xdp_generic);
}

TEST(HookChoice, EgressIsCountedAfterTheQueueOrSaidToBeOfferedLoad) {
    const auto egress_choice = [](WantedHook wanted, const Means& means) {
        return choose_hook(device_of("igb"), Direction::egress, wanted, means);
    };
    for (const auto wanted : {WantedHook::automatic, WantedHook::xdp, WantedHook::xdp_generic}) {
        EXPECT_EQ(egress_choice(wanted, linux_6_1).hook, Hook::tracepoint);
        EXPECT_EQ(egress_choice(wanted, linux_6_1).cost, "");
    }
    for (const HookChoice& choice :
         {egress_choice(WantedHook::tc, linux_6_12),
          egress_choice(WantedHook::automatic, {.tracepoint_obstacle = "no BTF"})}) {
        EXPECT_EQ(choice.hook, Hook::tc);
        EXPECT_THAT(choice.reason, HasSubstr("offered load"));
    }
    EXPECT_EQ(egress_choice(WantedHook::automatic, {.engine = Engine::socket}).hook, Hook::socket);
}

TEST(HookChoice, WithoutTcxAddingClsactIsACost) {
    Device device = device_of("igb");
    EXPECT_THAT(ingress_choice(device, WantedHook::automatic, linux_6_1).cost,
                HasSubstr("drops what is in the transmit queue"));
    for (const char* present : {"clsact", "ingress"}) {
        device.ingress_qdisc = present;
        EXPECT_EQ(ingress_choice(device, WantedHook::automatic, linux_6_1).cost, "");
    }
    EXPECT_THROW(choose_hook(device, Direction::egress, WantedHook::tc, linux_6_1), Error);
    EXPECT_EQ(choose_hook(device, Direction::egress, WantedHook::tc, linux_6_12).hook, Hook::tc);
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

TEST(SenderRoutes, ABondGetsItsPortsPacketsUnlessTheyAreWatchedOrTooMany) {
    const Links links{{2, {.index = 2, .name = "eth0", .master = 4}},
                      {3, {.index = 3, .name = "eth1", .master = 4}},
                      {4, {.index = 4, .name = "bond0", .kind = "bond", .master = 6}},
                      {6, {.index = 6, .name = "br0", .kind = "bridge"}}};
    EXPECT_EQ(route_senders({{4, 1}, {6, 3}}, links, 3), (SourcesByIndex{{2, 1}, {3, 1}, {6, 3}}));
    EXPECT_EQ(route_senders({{4, 1}, {6, 3}}, links, 2), (SourcesByIndex{{4, 1}, {6, 3}}));
    EXPECT_EQ(route_senders({{4, 1}, {3, 3}}, links, 9), (SourcesByIndex{{4, 1}, {3, 3}}));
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
