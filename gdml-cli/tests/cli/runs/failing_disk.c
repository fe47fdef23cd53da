// Stands in for a file system that fails late, on drafts only. FAULT says how: "fsync" and "close"
// fail as over a quota, from draft number FROM on, and "hang" makes the file `hanging` and waits.
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int synced;

static int is_draft(int descriptor) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(path, ".part");
}

static int is_due(const char *fault) {
    return !strcmp(getenv("FAULT"), fault) && synced >= atoi(getenv("FROM"));
}

int fsync(int descriptor) {
    synced += is_draft(descriptor);
    if (is_due("hang")) {
        fclose(fopen("hanging", "w"));
        for (;;) pause();
    }
    return is_due("fsync") ? (errno = EDQUOT, -1) : 0;
}

int close(int descriptor) {
    int fails = is_draft(descriptor) && is_due("close");
    int outcome = syscall(SYS_close, descriptor);
    return fails ? (errno = EDQUOT, -1) : outcome;
}
