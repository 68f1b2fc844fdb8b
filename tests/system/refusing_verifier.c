// For LD_PRELOAD: stands in for a kernel whose verifier takes a trivial program, but not tusk's.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <linux/bpf.h>
#include <stdarg.h>
#include <sys/syscall.h>

enum { ARGUMENTS = 6, MOST_INSTRUCTIONS = 100 };

long syscall(long number, ...) {
    long argument[ARGUMENTS];
    va_list list;
    va_start(list, number);
    for (int i = 0; i < ARGUMENTS; i++) {
        argument[i] = va_arg(list, long);
    }
    va_end(list);
    if (number == SYS_bpf && (int)argument[0] == BPF_PROG_LOAD &&
        ((const union bpf_attr*)argument[1])->insn_cnt > MOST_INSTRUCTIONS) {
        errno = EINVAL;
        return -1;
    }
    long (*real)(long, ...) = dlsym(RTLD_NEXT, "syscall");
    return real(number, argument[0], argument[1], argument[2], argument[3], argument[4],
                argument[5]);
}
