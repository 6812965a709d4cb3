// Firmware calls that the test programs make behind the runtime's back.
#pragma once

#include <efi.h>
#include <unweave/unweave.h>

#define TEST_GUID \
    { \
        0x5e1c7a30, 0x91d4, 0x4b6f, { \
            0x8a, 0x12, 0x3c, 0x70, 0xe9, 0x55, 0x0b, 0xd1 \
        } \
    }

// The observer installs a notify function under this. It counts its calls, and outlives the program.
#define COUNTER_GUID \
    { \
        0x5e1c7a31, 0x91d4, 0x4b6f, { \
            0x8a, 0x12, 0x3c, 0x70, 0xe9, 0x55, 0x0b, 0xd1 \
        } \
    }

static inline EFI_SYSTEM_TABLE *system_table(void) {
    return uw_firmware_system_table();
}

static inline EFI_BOOT_SERVICES *services(void) {
    return system_table()->BootServices;
}

static inline void *find_protocol(EFI_GUID guid) {
    void *interface = NULL;
    services()->LocateProtocol(&guid, NULL, &interface);
    return interface;
}

// `notify` may be NULL.
static inline EFI_EVENT start_timer(EFI_TIMER_DELAY kind, uint64_t delay_ns, EFI_TPL priority,
                                    EFI_EVENT_NOTIFY notify, void *data) {
    EFI_EVENT timer = NULL;
    services()->CreateEvent(EVT_TIMER | (notify ? EVT_NOTIFY_SIGNAL : 0), priority, notify, data, &timer);
    services()->SetTimer(timer, kind, delay_ns / 100);
    return timer;
}

// Goes by the firmware's ticks, as its watchdog and its other timers do, however slowly they come.
static inline void spin_for(uint64_t duration_ns, void (*each_round)(void)) {
    EFI_EVENT timer = start_timer(TimerRelative, duration_ns, 0, NULL, NULL);
    while (services()->CheckEvent(timer) != EFI_SUCCESS)
        if (each_round) each_round();
    services()->CloseEvent(timer);
}

static inline bool is_same(const char *left, const char *right) {
    while (*left && *left == *right) left++, right++;
    return *left == *right;
}

// A program's first argument picks one of its cases.
struct test_case {
    const char *name;
    int (*run)(void);
};

#define RUN_CASE(cases, arguments) run_case((cases), sizeof(cases) / sizeof *(cases), (arguments))

static inline int run_case(const struct test_case *cases, size_t count, char **arguments) {
    for (size_t i = 0; arguments[1] && i < count; i++)
        if (is_same(arguments[1], cases[i].name)) return cases[i].run();
    uw_printf("no such case\n");
    return 2;
}

static inline void say(void *text) {
    uw_printf("%s\n", (const char *)text);
}

static inline void report(const char *what, uw_status status) {
    uw_printf("%s: %s\n", what, uw_status_name(status));
}
