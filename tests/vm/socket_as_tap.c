// Preloaded into QEMU, so that it takes a packet socket on a veth for a tap. QEMU gives a NIC its
// offloads only on a tap, and /dev/net/tun is not open to every user. Both carry the same
// virtio_net_hdr before each frame, so only the tap's ioctls need an answer.
#include <errno.h>
#include <linux/ethtool.h>
#include <linux/if_packet.h>
#include <linux/if_tun.h>
#include <linux/sockios.h>
#include <linux/virtio_net.h>
#include <net/if.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

static int set_feature(int fd, unsigned interface, unsigned command, int on) {
    struct ethtool_value value = {.cmd = command, .data = on};
    struct ifreq request = {.ifr_data = (void*)&value};
    if (!if_indextoname(interface, request.ifr_name)) {
        return -1;
    }
    return (int)syscall(SYS_ioctl, fd, SIOCETHTOOL, &request);
}

// As with a tap, the kernel cuts up and checksums whatever the guest no longer accepts.
static int set_offloads(int fd, unsigned sending_end, unsigned long accepted) {
    if (accepted & ~(unsigned long)(TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6 | TUN_F_TSO_ECN)) {
        errno = EINVAL;
        return -1;
    }
    if (set_feature(fd, sending_end, ETHTOOL_STXCSUM, (accepted & TUN_F_CSUM) != 0) != 0) {
        return -1;
    }
    return set_feature(fd, sending_end, ETHTOOL_STSO, (accepted & TUN_F_TSO4) != 0);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    void* argument = va_arg(arguments, void*);
    va_end(arguments);

    struct sockaddr_ll end;
    socklen_t size = sizeof end;
    if (getsockname(fd, (struct sockaddr*)&end, &size) == 0 && end.sll_family == AF_PACKET) {
        if (request == TUNGETIFF) {
            ((struct ifreq*)argument)->ifr_flags = IFF_TAP | IFF_NO_PI | IFF_VNET_HDR;
            return 0;
        }
        if (request == TUNSETVNETHDRSZ && *(int*)argument == sizeof(struct virtio_net_hdr)) {
            return 0;
        }
        if (request == TUNSETOFFLOAD) {
            return set_offloads(fd, end.sll_ifindex ^ 1, (unsigned)(unsigned long)argument);
        }
    }
    return (int)syscall(SYS_ioctl, fd, request, argument);
}
