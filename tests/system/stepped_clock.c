// Preloaded, it puts one process's wall clock an hour ahead while the file $CLOCK_STEP exists.
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

int clock_gettime(clockid_t clock, struct timespec* time) {
    const int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME && access(getenv("CLOCK_STEP"), F_OK) == 0) {
        time->tv_sec += 3600;
    }
    return result;
}
