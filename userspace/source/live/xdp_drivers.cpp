#include "source/live/xdp_drivers.h"

#include <algorithm>

namespace tusk {
namespace {

using enum XdpBehaviour::Effect;

// Each row is from the function that handles XDP_SETUP_PROG, and from the receive path.
constexpr XdpBehaviour xdp_behaviours[] = {
    // It only swaps a pointer.
    {"tsnep"},

    // Servers
    {"atlantic", resets_link},
    {"bnxt_en", restarts_queues | loses_offloads},
    {"funeth", 0, "takes a transmit queue for each CPU"},
    {"i40e", resets_link},
    {"ice", restarts_queues},
    {"igb", resets_link},
    {"igc", resets_link},
    {"ionic", restarts_queues},
    {"ixgbe", resets_link | refuses_lro},
    {"ixgbevf", resets_link},
    {"mlx4_en", resets_link},
    {"mlx5_core", restarts_queues | refuses_lro},
    {"nfp", restarts_queues},
    {"nfp_netvf", restarts_queues},
    {"nicvf", resets_link},
    {"qede", resets_link | loses_offloads},
    {"rvu-nicpf", resets_link},
    {"sfc", 0, "forbids jumbo frames", 3530},
    {"sfc_siena", 0, "forbids jumbo frames", 3528},

    // Guests
    {"ena", restarts_queues},
    {"gve", restarts_queues | refuses_lro},
    {"hv_netvsc", restarts_queues | copies_packets | refuses_lro},  // the restart is its VF's
    {"mana", 0, "forbids jumbo frames, and in later kernels interrupts traffic", 3506},
    {"vif", 0, "drops every packet that spans several buffers"},
    {"virtio_net", restarts_queues | loses_offloads},
    {"vmxnet3", resets_link | loses_offloads | copies_packets},

    // Boards
    {"am65-cpsw-nuss", resets_link},
    {"cpsw", 0, "changes how VLAN tags are received"},
    {"cpsw-switch", 0, "changes how VLAN tags are received"},
    {"fec", resets_link},
    {"fsl_dpa", resets_link},
    {"fsl_dpaa2_eth", resets_link},
    {"fsl_enetc", resets_link},
    {"lan966x-switch", restarts_queues},
    {"mtk_soc_eth", resets_link},
    {"mvneta", resets_link},
    {"mvpp2", resets_link},
    {"netsec", resets_link},
    {"st_gmac", resets_link},
    {"st_mac100", resets_link},
    {"st_xgmac", resets_link},

    // Virtual devices
    {"bonding", restarts_queues, "can reset the link of each port"},
    {"tun", copies_packets},
    {"veth", copies_packets, "switches off the other end's segmentation offload"},
};

}  // namespace

const XdpBehaviour* xdp_behaviour_of(std::string_view driver) {
    const auto* found = std::ranges::find(xdp_behaviours, driver, &XdpBehaviour::driver);
    return found == std::end(xdp_behaviours) ? nullptr : found;
}

}  // namespace tusk
