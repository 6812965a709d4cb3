// The libc functions that the program may call directly. Their accesses are not checked.
#include <string.h>

#include "guest/bind.h"

static const char *const pure_lists[] = {
    // Characters and numbers.
    " __ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __ctype_get_mb_cur_max __errno_location isalnum"
    " isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit"
    " toascii tolower toupper abs labs llabs imaxabs div ldiv lldiv imaxdiv ffs ffsl ffsll htonl htons ntohl"
    " ntohs inet_addr inet_aton inet_ntop inet_pton strtold strfromd strfromf"
    " a64l l64a gcvt copysign copysignf copysignl frexp frexpf frexpl ldexp ldexpf ldexpl modf modff modfl"
    " scalbn scalbnf scalbnl isinf isnan finite __isinf __isinff __isinfl __isnan __isnanf __isnanl __finite"
    " __signbit __signbitf __signbitl random_r srandom_r initstate_r setstate_r drand48_r erand48_r"
    " lrand48_r nrand48_r mrand48_r jrand48_r srand48_r seed48_r ",
    // Text.
    " strerror strerror_r __xpg_strerror_r strerrorname_np"
    " strerrordesc_np strsignal gai_strerror strverscmp strxfrm basename __xpg_basename dirname fnmatch"
    " getsubopt swab mblen mbtowc wctomb mbstowcs wcstombs wcrtomb mbsinit mbsrtowcs"
    " wcsrtombs btowc wctob c32rtomb wcslen wcsnlen wcscpy wcsncpy wcscat wcsncat"
    " wcscmp wcsncmp wcschr wcsrchr wcsstr wcsspn wcscspn wcstol wcstoul wcstod wmemchr wmemcmp wmemcpy"
    " wmemmove wmemset wcwidth wcswidth swprintf vswprintf towlower towupper iswalnum iswalpha iswdigit"
    " iswlower iswprint iswpunct iswspace iswupper localeconv nl_langinfo gettext dgettext dcgettext"
    " ngettext regerror ",
    // Calendars, searching and jumps.
    " difftime tzset bsearch lfind lsearch insque remque setjmp _setjmp __sigsetjmp _longjmp"
    " getcontext setcontext makecontext swapcontext ",
    // Attributes and sets.
    " sigemptyset sigfillset sigaddset sigdelset sigismember __libc_current_sigrtmin __libc_current_sigrtmax"
    " __sched_cpucount __fdelt_chk sched_get_priority_max sched_get_priority_min getpagesize __getpagesize"
    " pthread_equal thrd_equal ",
};

static const char *const pure_prefixes[] = {"pthread_attr_", "pthread_mutexattr_", "pthread_condattr_",
                                            "pthread_rwlockattr_", "pthread_barrierattr_"};

static bool list_has(const char *list, const char *name) {
    size_t length = strlen(name);
    for (const char *at = strstr(list, name); at; at = strstr(at + 1, name))
        if (at[-1] == ' ' && at[length] == ' ') return true;
    return false;
}

bool is_pure(const char *name) {
    for (size_t i = 0; i < sizeof pure_lists / sizeof *pure_lists; i++)
        if (list_has(pure_lists[i], name)) return true;
    for (size_t i = 0; i < sizeof pure_prefixes / sizeof *pure_prefixes; i++)
        if (!strncmp(name, pure_prefixes[i], strlen(pure_prefixes[i]))) return true;
    return false;
}
