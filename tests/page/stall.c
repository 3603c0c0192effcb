/* Preloaded into sws: while the file $STALL_FLAG exists, a write or sync under $STALL_FOLDER does not return. */
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static void stall(int descriptor) {
    char link[32], path[4096] = {0};
    const char *folder = getenv("STALL_FOLDER");
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || strncmp(path, folder, strlen(folder)) != 0) return;
    while (access(getenv("STALL_FLAG"), F_OK) == 0) usleep(20000);
}

ssize_t write(int descriptor, const void *bytes, size_t count) {
    stall(descriptor);
    return syscall(SYS_write, descriptor, bytes, count);
}

int fdatasync(int descriptor) {
    stall(descriptor);
    return syscall(SYS_fdatasync, descriptor);
}
