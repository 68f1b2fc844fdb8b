// Describes the task that holds a socket. The maps are those of sockets.bpf.c.
#pragma once

#include "bpf/socket_event.h"
#include "vmlinux/sockets.h"

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_helpers.h>

struct {
    __uint(type, BPF_MAP_TYPE_RINGBUF);
} tusk_socket_ring SEC(".maps");

// Each cgroup whose path has been sent is at the place that its id picks. The daemon may clear it.
__u64 told_cgroups[TUSK_TOLD_CGROUPS];
__u64 lost_events;
// The inode of tusk's PID namespace, or 0 for the host's.
__u32 own_pid_namespace;

enum { MOST_PID_LEVELS = 8 };

static __u32 visible_pid(struct task_struct* task) {
    if (!own_pid_namespace) {
        return (__u32)task->tgid;
    }
    const struct pid* pid = task->group_leader->thread_pid;
    for (__u32 level = 0; level < MOST_PID_LEVELS && level <= pid->level; level++) {
        const struct upid* number =
            (const void*)pid->numbers + (__u64)level * bpf_core_type_size(struct upid);
        if (BPF_CORE_READ(number, ns, ns.inum) == own_pid_namespace) {
            return (__u32)BPF_CORE_READ(number, nr);
        }
    }
    return 0;
}

static void tell_cgroup_path(struct cgroup* cgroup, __u64 id) {
    struct tusk_cgroup_path* path = bpf_ringbuf_reserve(&tusk_socket_ring, sizeof *path, 0);
    if (!path) {
        return;
    }
    path->news = TUSK_CGROUP_PATH;
    path->id = id;
    __u8 level = 0;
    for (; level < TUSK_CGROUP_LEVELS && BPF_CORE_READ(cgroup, self.parent); level++) {
        bpf_probe_read_kernel_str(path->names[level], TUSK_CGROUP_NAME_BYTES,
                                  BPF_CORE_READ(cgroup, kn, name));
        cgroup = BPF_CORE_READ(cgroup, self.parent, cgroup);
    }
    path->levels = level;
    bpf_ringbuf_submit(path, BPF_RB_FORCE_WAKEUP);
    __u64 place = id % TUSK_TOLD_CGROUPS;
    barrier_var(place);
    if (place < TUSK_TOLD_CGROUPS) {
        told_cgroups[place] = id;
    }
}

static __always_inline void describe_holder(struct tusk_holder* holder, struct task_struct* task) {
    struct cgroup* cgroup = task->cgroups->dfl_cgrp;
    holder->pid = visible_pid(task);
    holder->uid = task->real_cred->euid.val;
    holder->cgroup = cgroup->kn->id;
    __builtin_memcpy(holder->command, task->group_leader->comm, sizeof holder->command);
    __u64 place = holder->cgroup % TUSK_TOLD_CGROUPS;
    barrier_var(place);
    if (place < TUSK_TOLD_CGROUPS && told_cgroups[place] != holder->cgroup) {
        tell_cgroup_path(cgroup, holder->cgroup);
    }
}

// Whether the task closes a socket on its own account. One that has just called execve and has yet
// to run an instruction is closing what its parent left open.
static __always_inline bool acts_for_itself(struct task_struct* task) {
    const struct pt_regs* registers = (const struct pt_regs*)bpf_task_pt_regs(task);
    return !(task->flags & PF_KTHREAD) && (!task->mm || registers->sp != task->mm->start_stack);
}
