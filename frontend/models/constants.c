/* The constants that a model can name, with their values on each target where those are known. */
#include "frontend/models/library.h"

#include <string.h>

/* Linux, on the processors that share the kernel's generic flags and commands. */
enum abi { X86_64, I386, ARM, GENERIC_64, ABIS };

static const struct {
    const char *name;
    int32_t value;
} SHARED[] = {
    {"AF_INET", 2},
    {"CLOCK_REALTIME", 0},
    {"CLOCK_MONOTONIC", 1},
    {"CLOCK_PROCESS_CPUTIME_ID", 2},
    {"CLOCK_THREAD_CPUTIME_ID", 3},
    {"CLOCK_MONOTONIC_RAW", 4},
    {"CLOCK_REALTIME_COARSE", 5},
    {"CLOCK_MONOTONIC_COARSE", 6},
    {"CLOCK_BOOTTIME", 7},
    {"EPOLL_CTL_DEL", 2},
    {"F_SETLK", 6},
    {"F_SETLKW", 7},
    {"F_SETOWN_EX", 15},
    {"F_GETOWN_EX", 16},
    {"F_OFD_SETLK", 37},
    {"F_OFD_SETLKW", 38},
    {"FIOASYNC", 0x5452},
    {"FIONBIO", 0x5421},
    {"FIONREAD", 0x541b},
    {"FUTEX_WAIT", 0},
    {"FUTEX_WAKE", 1},
    {"FUTEX_REQUEUE", 3},
    {"FUTEX_CMP_REQUEUE", 4},
    {"FUTEX_WAIT_BITSET", 9},
    {"FUTEX_WAKE_BITSET", 10},
    {"GETALL", 13},
    {"GLOB_DOOFFS", 1 << 3},
    {"GLOB_APPEND", 1 << 5},
    {"GLOB_ALTDIRFUNC", 1 << 9},
    {"IPC_RMID", 0},
    {"IPC_SET", 1},
    {"IPC_STAT", 2},
    {"IPC_INFO", 3},
    {"MADV_NORMAL", 0},
    {"MADV_RANDOM", 1},
    {"MADV_SEQUENTIAL", 2},
    {"MADV_WILLNEED", 3},
    {"MADV_DOFORK", 11},
    {"MADV_MERGEABLE", 12},
    {"MADV_UNMERGEABLE", 13},
    {"MADV_HUGEPAGE", 14},
    {"MADV_NOHUGEPAGE", 15},
    {"MADV_DONTDUMP", 16},
    {"MADV_DODUMP", 17},
    {"MADV_COLD", 20},
    {"MADV_PAGEOUT", 21},
    {"MAP_SHARED", 1},
    {"MAP_FIXED", 0x10},
    {"PR_GET_PDEATHSIG", 2},
    {"PR_SET_NAME", 15},
    {"PR_GET_NAME", 16},
    {"PR_GET_CHILD_SUBREAPER", 37},
    {"PR_SET_SECCOMP", 22},
    {"PR_SET_VMA", 0x53564d41},
    {"REG_STARTEND", 1 << 2},
    {"RTLD_DI_SERINFO", 4},
    {"SIG_BLOCK", 0},
    {"SIG_UNBLOCK", 1},
    {"SIG_SETMASK", 2},
    {"SETVAL", 16},
    {"SETALL", 17},
    {"TCGETS", 0x5401},
    {"TCSETS", 0x5402},
    {"TCSETSW", 0x5403},
    {"TCSETSF", 0x5404},
    {"TIME_UTC", 1},
    {"TIOCGPGRP", 0x540f},
    {"TIOCSPGRP", 0x5410},
    {"TIOCOUTQ", 0x5411},
    {"TIOCGWINSZ", 0x5413},
    {"TIOCSWINSZ", 0x5414},
    {"TIOCMGET", 0x5415},
    {"TIOCMBIS", 0x5416},
    {"TIOCMBIC", 0x5417},
    {"TIOCMSET", 0x5418},
    {"WRDE_DOOFFS", 1 << 0},
    {"WRDE_APPEND", 1 << 1},
    {"WRDE_REUSE", 1 << 3},
};

/* With large files, a 32-bit program's F_SETLK is F_SETLK64. */
static const struct {
    const char *name;
    int32_t values[ABIS];
} VARYING[] = {
    {"F_SETLK64", {6, 13, 13, 6}},           {"F_SETLKW64", {7, 14, 14, 7}},
    {"SYS_futex", {202, 240, 240, 98}},      {"SYS_getpid", {39, 20, 20, 172}},
    {"SYS_getrandom", {318, 355, 384, 278}}, {"SYS_gettid", {186, 224, 224, 178}},
};

static bool starts_with(const char *text, const char *prefix)
{
    return !strncmp(text, prefix, strlen(prefix));
}

/* ABIS for any other. Android's C library has flags of its own, and x32 its own system calls. */
static enum abi abi_of(const char *triple)
{
    if (!triple || !strstr(triple, "-linux") || strstr(triple, "android") || strstr(triple, "32"))
        return ABIS;
    if (starts_with(triple, "x86_64-"))
        return X86_64;
    if (triple[0] == 'i' && starts_with(triple + 2, "86-"))
        return I386;
    if (starts_with(triple, "aarch64") || starts_with(triple, "arm64") ||
        starts_with(triple, "riscv64"))
        return GENERIC_64;
    return (starts_with(triple, "arm") || starts_with(triple, "thumb")) && strstr(triple, "eabi")
               ? ARM
               : ABIS;
}

const char *named_constant(uint32_t index)
{
    if (index < LENGTH(SHARED))
        return SHARED[index].name;
    return index - LENGTH(SHARED) < LENGTH(VARYING) ? VARYING[index - LENGTH(SHARED)].name : NULL;
}

bool model_constant_value(struct model_constant constant, const char *triple, int64_t *value)
{
    *value = constant.number;
    if (!constant.is_named)
        return true;
    const enum abi abi = abi_of(triple);
    if (abi == ABIS)
        return false;
    *value = constant.number < LENGTH(SHARED)
                 ? SHARED[constant.number].value
                 : VARYING[constant.number - LENGTH(SHARED)].values[abi];
    return true;
}
