#include "meter/ipsec_write_off.h"

#include <utility>

#include "source/datapath/shared_state.h"

namespace tusk {

void IpsecWriteOff::tend(Duration now) {
    constexpr std::chrono::milliseconds longest_decryption(500);
    if (now - looked_ < longest_decryption) {
        return;
    }
    looked_ = now;
    const uint64_t overdue = std::exchange(encrypted_, read_shared(counts_.encrypted));
    if (__u64 decrypted = read_shared(counts_.decrypted); decrypted < overdue) {
        __atomic_compare_exchange_n(&counts_.decrypted, &decrypted, overdue, false,
                                    __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
    }
}

}  // namespace tusk
