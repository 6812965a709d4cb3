// Replacing libc's functions. At start-up each function that the program imports is bound to our
// version if there is one, left alone if it is known to be pure, and otherwise bound to a stub that
// refuses the call. So nothing reaches the real system unseen.
#pragma once

#include <stdbool.h>

struct binding {
    const char *name;
    void (*function)(void);
};

#define PROVIDE(name, function) \
    __attribute__((used, retain, section("bindings"))) static const struct binding binding_##name = { \
        #name, (void (*)(void))(function)}

// Starts the definition of our version of `name`, which is called guest_name.
#define GUEST(type, name, ...) \
    static type guest_##name(__VA_ARGS__); \
    PROVIDE(name, guest_##name); \
    static type guest_##name(__VA_ARGS__)

// Defines both name(..., format, ...) and vname(..., format, arguments).
#define GUEST_FORMATS(name, call, ...) \
    GUEST(int, v##name, __VA_ARGS__, va_list arguments) { \
        ENTER(); \
        return call; \
    } \
    GUEST(int, name, __VA_ARGS__, ...) { \
        ENTER(); \
        va_list arguments; \
        va_start(arguments, format); \
        int result_ = call; \
        va_end(arguments); \
        return result_; \
    }

void bind_imports(void);

// Whether a libc function depends on its arguments alone, or on state that guest_reset restores.
bool is_pure(const char *name);
